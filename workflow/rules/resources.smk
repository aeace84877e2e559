"""Memory and time for each rule, and which rules stay off the cluster."""

from functools import wraps

from snakemake.resources import Resources

from gridfold._config.solve import LAUNCHER
from gridfold._runner.resources import needs

# Jobs of seconds would spend longer in a queue, and a compute node may have no internet.
LOCAL_RULES = ["fetch_history", "draw_history", "compare_variants", "compare_methods", "compare_years", "adopt_plan"]

KIND_OF_RULE = {
    "read_history": "history",
    "read_network_history": "history",
    "build_year": "year",
    "fit_marginals": "history",
    "fit_copula": "history",
    "compare_weather": "history",
    "make_variant_years": "history",
    "make_training_years": "scenarios",
    "make_scenarios": "scenarios",
    "solve_round": "round",
    "check_round": "check",
    "solve_direct": "direct",
    "solve_model": "loop",
    "find_end": "loop",
    "measure_method": "direct" if "direct" in study.compare.methods else "loop",
    "prepare_trial": "round" if study.validation.capacities else "network",
    "operate_training_years": "round" if study.validation.foresight else "check",
    "operate_test_years": "round" if study.validation.foresight else "check",
    "screen_step": "check",
    "plan_step": "direct",
    "solve_variant": "direct" if study.solve.method == "direct" else "loop",
}

# On a cluster, each group is one submission.
GROUP_OF_RULE = dict.fromkeys(
    ["read_history", "read_network_history", "fit_marginals", "fit_copula", "make_training_years", "make_scenarios"],
    "weather",
)


CLUSTER_THREADS = 2
MPI_RULES = ["solve_model", "plan_step", "solve_variant"] if study.solve.processes > 1 else []


def fixed_on_a_cluster(threads):
    """A share of the run's cores means nothing there, and would differ from node to node."""

    @wraps(threads)
    def either(*arguments, **named):
        on_cluster = workflow.non_local_exec or workflow.remote_exec
        return CLUSTER_THREADS if on_cluster else threads(*arguments, **named)

    return either


def give_resources(name, own):
    if name in LOCAL_RULES or own.norun:
        workflow.localrules(own.name)
        return
    estimate = needs(KIND_OF_RULE.get(name, "network"), study)
    # What is set in the rule, or with --set-resources, stands.
    given = {*workflow.resource_settings._parsed_overwrite_resources.get(own.name, {})}
    given |= {*own.ruleinfo.resources[1]} if own.ruleinfo.resources else set()
    estimates = {"mem_mb": estimate.mem_mb, "runtime": estimate.runtime}
    if name in MPI_RULES:
        # The ranks may be on several machines, each of which needs only their own memory.
        del estimates["mem_mb"]
        estimates |= {"mpi": LAUNCHER, "tasks": study.solve.processes}
        estimates["mem_mb_per_cpu"] = estimate.shared_by(study.solve.processes, CLUSTER_THREADS).mem_mb
    unset = {
        key: value
        for key, value in estimates.items()
        if not any(other.split("_")[0] == key.split("_")[0] for other in given)
    }
    own.resources.update(Resources.from_mapping(unset))
    is_set = own.name in workflow.resource_settings._parsed_overwrite_threads
    if callable(own.ruleinfo.threads) and not is_set:
        own.resources["_cores"] = fixed_on_a_cluster(own.ruleinfo.threads)
    own.group = own.group or GROUP_OF_RULE.get(name)


for name, proxy in rules._rules.items():
    # A `use rule` statement may have left this one out.
    if proxy.rule in workflow.rules:
        give_resources(name, proxy.rule)
