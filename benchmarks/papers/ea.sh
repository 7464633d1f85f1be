# The experiment of Dulebenets (2018), §5. Sourced by benchmarks/run.
# EA_SEEDS (1-10) gives the replications.

# Table 3's 40 sizes by Table 1. An instance's number there is its seed and its name.
_ea_instances() {
    local number=0 jobs machines
    mkdir -p "$1"
    for jobs in $(seq 50 10 140); do for machines in 4 6 8 10; do
        number=$((number + 1))
        [ -e "$1/ea-$number.json" ] ||
            milp-sched generate cost --jobs "$jobs" --machines "$machines" --seed "$number" -o "$1/ea-$number.json"
    done; done
}

ea() {
    local folder=$out/instances/ea limits=(--seeds "${EA_SEEDS:-1-10}" --time-limit 600) tuned
    _ea_instances "$folder"
    # §5.2: Table 2's full factorial design for each scheme, on three instances drawn at random.
    # A run of 2,000 or 2,500 generations is the beginning of one of 3,000, so it cannot cost less.
    campaign ea-tuning methods "$folder"/ea-{3,25,27}.json "${limits[@]}" --method ea \
        --grid selection=roulette,sus,tournament,ranking,uniform \
        --grid population=40,50,60 --grid crossover=0.25,0.5,0.75 --grid mutation=0.01,0.02,0.05 \
        > "$out/ea-tuning.md"
    tuned=$(python "$here/papers/ea_tables.py" tuned "$out/ea-tuning")
    # §5.3
    campaign ea "methods tests pairs" "$folder"/ea-{1..40}.json "${limits[@]}" $(methods "" $tuned)
    python "$here/papers/ea_tables.py" findings "$out/ea" ea-{37..40}
}
