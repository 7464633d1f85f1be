# The generated sets. Sourced by benchmarks/run.
# With SETS=FOLDER, the files in FOLDER/NAME stand in place of a set.

# made NAME: the folder of a set, which is generated if need be
made() {
    local folder=$out/instances/$1
    if [ -d "${SETS:-/nowhere}/$1" ]; then folder=$SETS/$1; else mkdir -p "$folder" && "_set_$1" >&2; fi
    echo "$folder"
}

# _one FILE PROBLEM JOBSxMACHINES GENERATE-ARGUMENTS...
_one() {
    [ -e "$folder/$1.json" ] ||
        milp-sched generate "$2" --seed 1 --jobs "${3%x*}" --machines "${3#*x}" "${@:4}" -o "$folder/$1.json"
}

_set_plant() {
    local size
    _alike() { _one "$1-$size-1" makespan "$size" --family alike --param families=$((${size%x*} / 10 + 3)) "${@:2}"; }
    for size in 25x4 40x5 60x5 200x10; do _alike families --param barred=0.2; done
    for size in 20x3 50x5 150x8; do _alike identical --param families=0; done
    for size in 30x4 80x6 300x12; do _alike speeds --param speeds=true; done
    for size in 25x1 30x3 80x4 200x8; do _alike releases --param releases=0.5; done
    for size in 30x8 100x30; do _one "plain-$size-1" makespan "$size" --family plain; done
}

_set_cost() {
    local size
    for size in 15x3 25x4 50x4 50x10 80x6 100x8 140x10 140x4; do _one "cost-$size-1" cost "$size"; done
}

_set_burn-in() {
    local size lines days jobs
    for size in 3x2x10 3x2x15 4x2x15 4x2x20 4x2x50 4x3x100 6x4x150 6x5x200; do
        IFS=x read -r lines days jobs <<< "$size"
        _one "burn-in-$size-1" burn-in "${jobs}x$lines" --param days="$days"
    done
    _one burn-in-4x2x100-overloaded burn-in 100x4 --param load=1.1 --param penalty=2
}

_set_batch() {
    local category size seed=0
    for category in 1 2 3 4; do for size in 10x15 15x30 30x80 60x210; do
        seed=$((seed + 1))
        [ -e "$folder/batch-c$category-$size.json" ] ||
            milp-sched generate batch --seed $seed --jobs "${size%x*}" --param periods="${size#*x}" \
                --param category=$category -o "$folder/batch-c$category-$size.json"
    done; done
}

_set_shop() {
    local size due
    for due in tight loose; do
        for size in 15x2 40x3 80x5 200x8 500x15; do _one "week-$size-$due" shop "$size" --param due=$due; done
        for size in 15x2 40x3 80x5 200x8; do
            _one "week-linked-$size-$due" shop "$size" --param due=$due --param linked=true
        done
    done
}

_set_rated() {
    local size seed
    for size in 30x3 60x4 120x6; do for seed in 1 2 3; do
        _one "quantities-$size-$seed" shop "$size" --family rated --seed $seed
    done; done
}

_set_orders() {
    _one food-plant-60 shop 60x6 --family food-plant
    _one machine-shop-200-overloaded shop 200x24 --family machine-shop --param demand=2
    _one food-plant-200-overloaded shop 200x12 --family food-plant --param demand=2
    _one moulder-200-overloaded shop 200x10 --family moulder --param demand=2
}
