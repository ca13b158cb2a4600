// Files may be dropped anywhere. Left alone, the browser would leave the page to show them.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const input = document.querySelector(".q-uploader input");
  if (!input) return Quasar.Notify.create("Files are added under Tables or Floor.");
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change"));
});

// The grid's free edition cannot paste. One plain value still goes into a cell that is being typed.
document.addEventListener("paste", (event) => {
  const [focus, text] = [document.activeElement, event.clipboardData.getData("text/plain")];
  const sheet = focus.closest(".sheet");
  if (!sheet || (focus.tagName == "INPUT" && !/[\t\n]/.test(text.trim()))) return;
  event.preventDefault();
  sheet.dispatchEvent(new CustomEvent("pasted", { detail: text }));
});

function pastedAt(grid, text) {
  const api = getElement(grid).api;
  const cell = api.getFocusedCell();
  api.stopEditing(true);
  return { row: cell?.rowIndex ?? null, column: Number(cell?.column.getColDef().field ?? 0), text };
}

// As in a spreadsheet, Enter leads back to the column in which a run of Tabs began.
let firstTabbed = null;
document.addEventListener("pointerdown", () => (firstTabbed = null));

// Unless a cell is being typed, Tab leaves the grid, which would otherwise hold the keyboard for all its cells.
function afterTab({ editing, previousCellPosition, nextCellPosition }) {
  firstTabbed = editing ? (firstTabbed ?? previousCellPosition.column) : null;
  return editing ? nextCellPosition : false;
}

function takesEnter({ event, api, node, editing }) {
  if (event.key == "Enter" && editing && firstTabbed) {
    event.preventDefault();
    api.stopEditing();
    api.ensureIndexVisible(node.rowIndex + 1);
    api.setFocusedCell(node.rowIndex + 1, firstTabbed);
    firstTabbed = null;
    return true;
  }
  if (!editing) firstTabbed = null;
  return false;
}
