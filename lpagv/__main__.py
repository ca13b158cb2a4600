import sys

from lpagv.cli import main

sys.exit(main())
