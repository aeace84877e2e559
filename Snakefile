"""From weather history to a plan that is checked hour by hour, with a proven gap."""


include: "workflow/rules/common.smk"
include: "workflow/rules/run.smk"
include: "workflow/rules/history.smk"
include: "workflow/rules/weather.smk"
include: "workflow/rules/system.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/plan.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/reliability.smk"
include: "workflow/rules/alternatives.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/resources.smk"


rule all:
    default_target: True
    input:
        rules.scenarios.input,
        rules.plan.input,
        rules.validate.input,
        rules.report.input,
        rules.reliability.input if study.reliability else [],
        rules.alternatives.input if study.alternatives else [],
        rules.compare.input if "compare" in study.model_fields_set else [],
        rules.sweep.input if study.sweep else [],
