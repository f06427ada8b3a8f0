"""An administrator who has read no manual, and does what each finding tells her."""

import shutil

import xpass
from tests.simulation.recovery import recover

_NOTHING_TO_DO = (
    *("upkeep.key-saved", "upkeep.resumed", "upkeep.not-stopped", "upkeep.tried"),
    *("upkeep.rejoined", "upkeep.lacks-nothing", "upkeep.restored-to-file"),
    # She leaves every original as it is, and all of them are on this computer.
    *("upkeep.twin-stopped", "upkeep.no-twin-reached"),
    # These are part of what the case of the restore asks for.
    *("upkeep.tray-held", "upkeep.drafts-void", "upkeep.queue-held", "upkeep.close-the-case"),
    "upkeep.serials-held-back",
)


class Administrator:
    def __init__(self, world):
        self.world, self.safe = world, world.folder.with_name("safe.key")

    def does(self, job, *arguments):
        """Do a job. If it is refused, follow the advice and do it again."""
        try:
            report = job(*arguments)
        except xpass.OfficeError as refusal:
            self.follow(refusal.report)
            report = job(*arguments)
        self.follow(report or ())

    def follow(self, findings):
        world = self.world
        for found in findings:
            world.note("  told:", found.code)
            world.answers[found.code] += 1
            match found.code:
                case "upkeep.key-not-saved" | "upkeep.key-rotated":
                    self.follow(world.office.export_storage_key(self.safe))
                case "upkeep.key-rotated-shared":
                    self.follow(world.office.export_storage_key(self.safe))
                    for folder in world.usable():
                        shutil.copy(self.safe, folder / "storage.key")
                case "office.restored":
                    recover(world, lambda: self._enter_serials(findings))
                case code:
                    assert code in _NOTHING_TO_DO, f"nobody knows what to do about {code}"

    def _enter_serials(self, findings):
        """Enter what lies above the highest serial on any Bestellschein, or a new block."""
        world = self.world
        signed = [int(serial[4:9]) for serial in world.producer.passports]
        for found in (one for one in findings if one.code == "upkeep.serials-held-back"):
            for first, last in (ends.split("–") for ends in found.values["ranges"]):
                held = range(int(first[4:9]), int(last[4:9]) + 1)
                above = max((one + 1 for one in signed if one in held), default=held[0])
                if above in held and world.chance.random() < 0.7:
                    world.office.add_serials(str(above), last)
        if world.office.serials_left() < 10:
            world.signer.add_serials()

    def runs_doctor(self):
        self.follow([f for f in self.world.office.doctor() if f.code == "upkeep.key-not-saved"])

    def restores(self, source, target, **options):
        key = self.safe if self.safe.exists() else None
        return xpass.Office.restore(source, target, storage_key=key, **options)

    def resumes(self):
        """She knows that nothing is missing."""
        try:
            self.follow(self.world.office.resume())
        except xpass.QuestionError as asked:
            self.follow(self.world.office.resume(accept=[q.id for q in asked.report.questions]))
