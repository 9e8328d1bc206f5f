#!/usr/bin/env bash
# Runs the demo, a resume and the fast tests of another platform's build, under an emulator. From the checkout:
#   deploy/try-platform.sh linux/arm64 qemu-aarch64-static
#   deploy/try-platform.sh windows/amd64 wine
set -euo pipefail
export GOOS=${1%/*} GOARCH=${1#*/} CGO_ENABLED=0
emulator=$2
tests=(go test -trimpath -vet=off -count=1 -exec "$emulator")

scratch=$(mktemp -d)
export WINEPREFIX=$scratch/wine WINEDEBUG=-all
finish() {
	if [[ $GOOS == windows ]]; then
		wineserver --kill || true # only this prefix's
	fi
	rm -rf "$scratch"
}
trap finish EXIT

# Go's runtime needs one function of Windows 10 that Wine 8 lacks.
if [[ $GOOS == windows ]]; then
	wineboot --init
	library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
	if [[ ! -e $library ]]; then
		printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$scratch/forward.def"
		x86_64-w64-mingw32-ld --shared --entry 0 -o "$library" "$scratch/forward.def"
	fi
	# Wine 8 also fails os.RemoveAll, so the tests leave their temporary folders to go with the prefix.
	testing=$(go env GOROOT)/src/testing/testing.go
	sed 's/:= os.RemoveAll(path)/:= error(nil)/' "$testing" >"$scratch/testing.go"
	printf '{"Replace": {"%s": "%s"}}' "$testing" "$scratch/testing.go" >"$scratch/overlay.json"
	tests+=(-overlay "$scratch/overlay.json")
	# Nor can it replace a file that is open, as Windows 10 can. The program then waits for the reader.
	tests+=(-skip TestAReaderKeepsTheFileThatWasReplaced)
fi

go build -trimpath -o "$scratch/lowbid.exe" ./cmd/lowbid
(
	cd "$scratch"
	lowbid() { "$emulator" ./lowbid.exe "$@" --quiet </dev/null 2>&1 | cat; }
	demo=(demo --chains 2 --warmup 30 --terms 2 --policy 'second-price --draws 4')
	lowbid "${demo[@]}" --draws 20 --out whole
	lowbid "${demo[@]}" --draws 10 --out 'in parts' --max-time 1s || [[ $? == 4 ]]
	lowbid resume 'in parts' --draws 20
	cmp whole/summary.csv 'in parts/summary.csv'
	cmp whole/costs.csv 'in parts/costs.csv'
)

"${tests[@]}" ./internal/base/... ./internal/num/{dist,numeric,random,sample,loo,simd} \
	./internal/data/ledger ./internal/model/policy ./internal/cluster/datadir ./pkg/{grid,portfolio} ./worker
"${tests[@]}" ./internal/cli \
	-run 'Extension(Needs)|LiveRun|ResumeFinishes|Damaged|DetachAndFetch|Scenarios|Totals|Sensitivity|StoredRunsOpen/./toy'
echo "$1 passed under $emulator"
