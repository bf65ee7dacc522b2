"""The rules on a list of 64 cells: 1 for Black, -1 for White, 0 for empty. It shares no code with the package."""

PASS = 64
DIRECTIONS = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]


class ArrayBoard:
    def __init__(self, cells=None, turn=1):
        self.cells = cells or [{27: -1, 28: 1, 35: 1, 36: -1}.get(square, 0) for square in range(64)]
        self.turn = turn

    @classmethod
    def of(cls, board):
        cells = [(board.black >> square & 1) - (board.white >> square & 1) for square in range(64)]
        return cls(cells, 1 if board.black_to_move else -1)

    def __eq__(self, other):
        return (self.cells, self.turn) == (other.cells, other.turn)

    def turned(self, square, colour):
        discs = []
        for down, right in DIRECTIONS:
            row, column, run = square // 8 + down, square % 8 + right, []
            while 0 <= row < 8 and 0 <= column < 8 and self.cells[8 * row + column] == -colour:
                run.append(8 * row + column)
                row, column = row + down, column + right
            if 0 <= row < 8 and 0 <= column < 8 and self.cells[8 * row + column] == colour:
                discs += run
        return discs

    def squares(self, colour):
        return [square for square in range(64) if not self.cells[square] and self.turned(square, colour)]

    def legal_moves(self):
        return self.squares(self.turn) or ([PASS] if self.squares(-self.turn) else [])

    def play(self, move):
        changed = [] if move == PASS else [move, *self.turned(move, self.turn)]
        return ArrayBoard([self.turn if at in changed else cell for at, cell in enumerate(self.cells)], -self.turn)

    def result(self):
        """Black's lead, with the empty squares going to the winner."""
        lead = sum(self.cells)
        return lead + self.cells.count(0) * ((lead > 0) - (lead < 0))

    def exact_score(self):
        """Plain minimax to the end, for the side to move."""
        scores = [-self.play(move).exact_score() for move in self.legal_moves()]
        return max(scores) if scores else self.turn * self.result()
