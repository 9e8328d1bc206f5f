#!/usr/bin/env bash
# Stands for lowbid while the pages run. With SHORTEN set, it gives each long
# command few draws or replicates, by flags after those that the page shows.
set -eu

# The model is named in the command, or in its spec, study file or run.
model=${2:-first-price}
for file in "$model" "$model/study.toml"; do
	if [[ -f $file && $file == *.toml ]]; then
		model=$(sed -n "s/^model = [\"']\([a-z-]*\).*/\1/p" "$file")
	fi
done

flags=()
if [[ -n ${SHORTEN:-} ]]; then
	case "$1 $model" in
	"fit first-price" | "calibrate first-price") flags=(--warmup 40 --draws 50) ;;
	"fit scaling" | "calibrate scaling") flags=(--warmup 40 --draws 50 --quantity-draws 10 --bootstrap 20) ;;
	"fit "* | "calibrate "* | "demo negotiation") flags=(--bootstrap 4) ;;
	"sensitivity first-price") # The refits take their draws from the run, so a shorter one takes its place.
		"$0" fit "$2/study.toml" --chains 2 --policy 'second-price --draws 4' --quiet --out "$2.short" >/dev/null
		rm -r "$2"
		mv "$2.short" "$2"
		;;
	"counterfactual first-price") flags=(--draws 10) ;;
	"counterfactual scaling") flags=(--draws 0) ;;
	esac
	if [[ $1 == calibrate ]]; then
		flags+=(--datasets 2)
	fi
fi
exec "$(dirname "$0")/built/lowbid" "$@" "${flags[@]}"
