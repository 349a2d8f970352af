"""A table of plain texts that keeps its place and its selection while they change."""

from collections.abc import Sequence

from netlqr_ros.gui.qt import Qt, QtWidgets


class Listing(QtWidgets.QTreeWidget):  # type: ignore[misc]
    """Only the cells that have changed are drawn again."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.header().setMinimumSectionSize(0)
        self.header().setDefaultSectionSize(0)
        self.rows: Sequence[Sequence[str]] = []
        self._heads: Sequence[str] = []

    def display(
        self, heads: Sequence[str], rows: Sequence[Sequence[str]], numbers: Sequence[int]
    ) -> None:
        """Show `rows` under `heads`. The columns in `numbers` are flush right."""
        if (heads, rows) == (self._heads, self.rows):
            return
        self.blockSignals(True)
        if heads != self._heads:
            self.setColumnCount(len(heads) + 1)  # The last takes up the space that is left.
            self.setHeaderLabels([*heads, ""])
            self.clear()
        self._heads, self.rows = heads, rows
        while self.topLevelItemCount() > len(rows):
            self.takeTopLevelItem(len(rows))
        for k, row in enumerate(rows):
            if (item := self.topLevelItem(k)) is None:
                item = QtWidgets.QTreeWidgetItem(self)
                for column in numbers:
                    for each in (item, self.headerItem()):
                        each.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
            for column, text in enumerate(row):
                item.setText(column, text)
        self.blockSignals(False)
        advance = self.fontMetrics().horizontalAdvance
        for column, texts in enumerate(zip(heads, *rows, strict=True)):
            self.setColumnWidth(column, advance(max(texts, key=len) + "000"))
