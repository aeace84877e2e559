"""Keep the console to one line a step, so that the rounds stand out. The log file has the rest."""

import logging
import re

_ROUTINE_EVENTS = {
    "workflow_started",
    "resources_info",
    "run_info",
    "group_info",
    "job_started",
    "job_finished",
    "progress",
}
_ROUTINE_TEXT = re.compile(
    r"\s*$|Assuming unrestricted|host:|Building DAG|Using shell|Select jobs|Execute \d+ jobs"
    r"|Updating checkpoint|DAG of jobs will be updated|Removing temporary|Shutting down"
    r"|Exiting because|Elapsed time|WorkflowError:\s+At least one job did not complete"
    # A script that ends with status 1 has said why.
    r"|RuleException:\s+CalledProcessError.*non-zero exit status 1\.",
    re.DOTALL,
)


class _Brief(logging.Formatter):
    """Both filter and formatter of the console's handler."""

    def __init__(self, usual: logging.Formatter) -> None:
        super().__init__()
        self.usual = usual
        self.announced: set[tuple[str, str]] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        event = str(getattr(record, "event", None))
        if event in ("job_info", "job_error"):
            step = (event, getattr(record, "rule_name", ""))
            is_new = step not in self.announced
            self.announced.add(step)
            return is_new and (event == "job_error" or bool(getattr(record, "rule_msg", None)))
        return event not in _ROUTINE_EVENTS and not _ROUTINE_TEXT.match(self.usual.format(record))

    def format(self, record: logging.LogRecord) -> str:
        fields = vars(record)
        if str(fields.get("event")) == "job_info":
            return fields["rule_msg"]
        if str(fields.get("event")) == "job_error":
            logs = "".join(f" See {log}" for log in fields.get("log") or ())
            return f"Error in rule {fields['rule_name']}.{logs}"
        if str(fields.get("event")) == "group_error":
            return " See ".join(["Error in a group of jobs.", *fields.get("aux_logs", ())])
        return self.usual.format(record)


def tidy(console: logging.Handler) -> None:
    """Show each rule's message once, and warnings and errors, but no routine."""
    brief = _Brief(console.formatter or logging.Formatter())
    console.addFilter(brief)
    console.setFormatter(brief)
