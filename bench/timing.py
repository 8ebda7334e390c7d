"""Times one query under ccf.pushdown = off and auto, in alternating pairs of runs."""

from statistics import median

from answers import Answer, canonical
from harness import Database

# A short query is noisy, and cheap to repeat: it gets more runs than were asked for.
MIN_SECONDS = 0.3
MAX_RUNS = 25


class Timing:
    def __init__(self, db: Database, sql: str, auto_sql: str | None = None) -> None:
        self.db = db
        self.sql = {"off": sql, "auto": auto_sql or sql}
        self.ms: dict[str, list[float]] = {"off": [], "auto": []}
        # The different answers that the runs gave.
        self.answers: list[Answer] = []

    def run_pair(self) -> None:
        for mode in ("off", "auto") if self.runs % 2 == 0 else ("auto", "off"):
            self.db.set("ccf.pushdown", mode)
            self.db.before_run()
            seconds, rows = self.db.timed(self.sql[mode])
            self.ms[mode].append(1000 * seconds)
            if (answer := canonical(rows)) not in self.answers:
                self.answers.append(answer)

    def run_at_least(self, runs: int) -> None:
        # A restart makes no run cheap.
        most = runs if self.db.cold else MAX_RUNS
        while self.runs < runs or (self.runs < most and self.seconds < MIN_SECONDS):
            self.run_pair()

    @property
    def runs(self) -> int:
        return len(self.ms["off"])

    @property
    def seconds(self) -> float:
        return sum(self.ms["off"] + self.ms["auto"]) / 1000

    @property
    def off_ms(self) -> float:
        return median(self.ms["off"])

    @property
    def auto_ms(self) -> float:
        return median(self.ms["auto"])

    @property
    def first_auto_ms(self) -> float:
        return self.ms["auto"][0]

    @property
    def ratio(self) -> float:
        return self.off_ms / self.auto_ms
