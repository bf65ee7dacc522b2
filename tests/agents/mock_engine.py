"""A GTP engine with rules of its own, which plays its first legal move: mock_engine.py BEHAVIOUR FOLDER

It starts two children, one in a process group of its own, and notes all three ids and each command in FOLDER.
"""

import os
import subprocess
import sys
import time

STEPS = [(across, down) for across in (-1, 0, 1) for down in (-1, 0, 1) if across or down]
OTHER = {"black": "white", "white": "black"}
SQUARES = {f"{'abcdefgh'[file]}{rank + 1}": (file, rank) for rank in range(8) for file in range(8)}
WRONG_ANSWERS = {
    "illegal": "= a1",
    "babble": "= \x1b[2Jhello",
    "resign": "= resign",
    "pass": "= pass",
    "refuse": "? no",
}


class Rules:
    def __init__(self):
        self.discs = {(3, 3): "white", (4, 4): "white", (3, 4): "black", (4, 3): "black"}
        self.turn = "black"

    def turned(self, square):
        found = []
        for across, down in [] if square in self.discs else STEPS:
            run, place = [], square
            while self.discs.get(place := (place[0] + across, place[1] + down)) == OTHER[self.turn]:
                run.append(place)
            found += run if place in self.discs else []
        return found

    def moves(self):
        return [name for name, square in SQUARES.items() if self.turned(square)] or ["pass"]

    def play(self, colour, name):
        if colour != self.turn or name not in self.moves():
            return "? illegal move"
        if name != "pass":
            self.discs |= dict.fromkeys([*self.turned(SQUARES[name]), SQUARES[name]], colour)
        self.turn = OTHER[colour]
        return "="


def misbehave(behaviour):
    if behaviour == "die":
        sys.exit("out of memory")
    if behaviour == "close":
        os.close(1)
    while behaviour in ("flood", "flood-log"):
        os.write(1 if behaviour == "flood" else 2, b"thinking" * 1000)
    if behaviour in ("hang", "close"):
        time.sleep(100)
    return WRONG_ANSWERS.get(behaviour)


def main(behaviour, folder):
    children = [subprocess.Popen(["sleep", "100"], process_group=group, stdout=2) for group in (None, 0)]
    with open(f"{folder}/ids", "a") as ids:
        print(os.getpid(), *(child.pid for child in children), file=ids)
    print("A banner", flush=True)
    rules = Rules()
    for line in sys.stdin:
        with open(f"{folder}/commands", "a") as log:
            log.write(line)
        command, *arguments = line.split()
        answer = "=" if command in ("boardsize", "clear_board", "quit") else "? unknown command"
        if command == "clear_board":
            rules = Rules()
        elif command == "play":
            answer = rules.play(*arguments)
            if behaviour == "own-passes" and rules.moves() == ["pass"]:
                rules.play(rules.turn, "pass")
        elif command == "genmove":
            move = rules.moves()[0]
            answer = misbehave(behaviour) or f"{rules.play(*arguments, move)} {move.upper()}"
            if behaviour == "own-passes" and rules.moves() == ["pass"]:
                rules.play(rules.turn, "pass")
        print(answer, end="\r\n\r\n", flush=True)
        if command == "quit":
            return


if __name__ == "__main__":
    main(*sys.argv[1:])
