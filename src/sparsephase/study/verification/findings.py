"""What a verification has found, and the words with which it ends."""

from dataclasses import dataclass, field


@dataclass
class Findings:
    """The lists that grow as a verification goes on.

    Attributes
    ----------
    checked, unchecked : list of str
        What was compared with the published results, and what was not, in words.
    outdated : list of str
        The experiments to publish again.
    outdated_prose : list of str
        What in the article or the manual does not follow from the tables, in words.
    has_stale_tables, has_damaged_files : bool
        Whether a table does not follow from the trials, and whether a checksum differs.
    replayed : int
        The number of cases that were run again.
    """

    checked: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)
    outdated_prose: list[str] = field(default_factory=list)
    has_stale_tables: bool = False
    has_damaged_files: bool = False
    replayed: int = 0

    @property
    def differ(self) -> bool:
        """Whether anything differs from what is published."""
        return bool(self.outdated or self.has_stale_tables or self.has_damaged_files)

    @property
    def exit_status(self) -> int:
        """1 after a difference, 2 if no case could be run, and otherwise 0."""
        return 1 if self.differ or self.outdated_prose else 0 if self.replayed else 2

    def closing_words(self, needs_public_data: bool) -> str:
        """Return the end of the output. `needs_public_data` says if an outdated experiment does."""
        lines = ["", "Checked:", *(f"  - {each}" for each in self.checked)]
        lines += ["Not checked:", *(f"  - {each}" for each in self.unchecked), ""]
        if self.outdated_prose and not self.differ:
            return "\n".join([*lines, "The prose is outdated. `make article` renews it."])
        if not self.differ:
            nothing = "Nothing could be replayed, so the published results are not verified."
            return "\n".join([*lines, "What was checked agrees." if self.replayed else nothing])
        if self.has_stale_tables or self.has_damaged_files:
            lines.append("If a published file was changed by mistake, restore it with git.")
        if self.outdated:
            settings = "only=" + ",".join(dict.fromkeys(self.outdated))
            settings += " public_data=data" if needs_public_data else ""
        else:
            settings = "reuse=true"
        lines.append("The published results differ. If that is meant, publish them again:")
        return "\n".join([*lines, f'    make paper CONFIG="publish=true {settings}"'])
