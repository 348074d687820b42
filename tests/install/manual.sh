# shellcheck shell=bash disable=SC2154 # `prefix` and `work` come from tests/install/run
# Holds the installed man pages and completion against what the programs say in --help.

commands() {
    "$prefix/bin/subspace" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p' | grep .
}

# options PROGRAM [COMMAND]: all that its help names, but for examples, which run other programs too.
options() {
    "$prefix/bin/$1" "${@:2}" --help | sed '/^Example/,$d' | grep -oE -- '--[a-z][a-z0-9-]*' | sort -u
}

page() {
    mandoc -T ascii -O width=1000 "$prefix"/share/man/man?/"$1".? | sed 's/.\x08//g'
}

# covers WHAT TEXT WORD...
covers() {
    local word
    for word in "${@:3}"; do
        grep -qE -- "(^|[^a-zA-Z_-])$word([^a-zA-Z_-]|$)" <<<"$2" || fail "$1 lacks $word"
    done
}

# completions WORD...: what Tab offers for the last word.
completions() {
    PATH=$prefix/bin:$PATH bash -s -- "$prefix/share/bash-completion/completions/$1" "$@" <<'END'
source /usr/share/bash-completion/bash_completion
source "$1"
COMP_WORDS=("${@:2}") COMP_CWORD=$(($# - 2)) COMP_LINE=${*:2}
COMP_POINT=${#COMP_LINE}
read -ra spec < <(complete -p "$2")
"${spec[-2]}" 2>/dev/null
printf '%s\n' "${COMPREPLY[@]}" | sort -u
END
}

man_pages_lint_clean() {
    silent mandoc -T lint -W warning "$prefix"/share/man/man?/*
}

# shellcheck disable=SC2046 # commands and options are single words
man_pages_cover_the_help() {
    local command all section
    covers "subspaced(8)" "$(page subspaced)" $(options subspaced)
    covers "subspace(1)" "$(page subspace)" $(options subspace)
    all=$(commands)
    for command in $all; do
        section=$(page subspace | sed -nE "/^   subspace $command( |$)/,/^( {3})?[^ ]/p")
        covers "subspace(1) on $command" "$section" "$command" $(options subspace "$command" | grep -vx -- --help)
    done
}

man_page_covers_the_schema() {
    local keys
    keys=$(jq -r '.. | objects | .properties? // {} | keys[]' "$prefix/share/subspace/testbed.schema.json")
    [[ $keys == *rate_mbps* ]]
    # shellcheck disable=SC2086 # keys are single words
    covers "subspace-testbed(5)" "$(page subspace-testbed)" ${keys//$/}
}

# shellcheck disable=SC2046 # commands and options are single words
completion_covers_the_help() {
    local command all
    all=$(commands)
    covers "completion of subspaced" "$(completions subspaced --)" $(options subspaced)
    covers "completion of subspace" "$(completions subspace --)" $(options subspace)
    for command in $all; do
        covers "completion of subspace" "$(completions subspace '')" "$command"
        covers "completion of $command" "$(completions subspace "$command" --)" $(options subspace "$command")
    done
}

completion_offers_values() {
    local examples=$prefix/share/subspace/examples
    [[ $(completions subspaced "$examples/forger.json" '' | xargs) == "dst forger relay src" ]]
    [[ $(completions subspaced --log-level d) == debug ]]
    [[ $(completions subspace decode --decoder t) == textbook ]]
    [[ $(completions subspace lab "$examples/forg") == "$examples/forger.json" ]]
}
