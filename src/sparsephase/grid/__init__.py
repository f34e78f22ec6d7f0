"""`recover`: signals on the grid. A method proposes an estimate, and the verdict judges it."""
