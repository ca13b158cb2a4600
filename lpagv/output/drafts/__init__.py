"""A plant's workbook while it is being typed, for programs that let people edit one."""
