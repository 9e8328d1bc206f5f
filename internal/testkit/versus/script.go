package versus

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
)

// Python is the interpreter that Debian's packages install for, whichever is first on the path.
const Python = "/usr/bin/python3"

// RunPython runs a baseline that reads its request, and writes its answer, in JSON.
func RunPython(tb testing.TB, script string, request, answer any) {
	tb.Helper()
	input, err := json.Marshal(request)
	if err == nil {
		err = json.Unmarshal(runOnOneCore(tb, input, Python, script), answer)
	}
	if err != nil {
		tb.Fatalf("%s: %v", script, err)
	}
}

// RunR runs a baseline that reads little-endian doubles and prints numbers.
func RunR(tb testing.TB, input []float64, scriptAndArguments ...string) (output []float64) {
	tb.Helper()
	encoded, err := binary.Append(nil, binary.LittleEndian, input)
	if err != nil {
		tb.Fatal(err)
	}
	for field := range strings.FieldsSeq(string(runOnOneCore(tb, encoded, "Rscript", scriptAndArguments...))) {
		x, err := strconv.ParseFloat(field, 64)
		if err != nil {
			tb.Fatalf("%s: %v", scriptAndArguments[0], err)
		}
		output = append(output, x)
	}
	return output
}

func runOnOneCore(tb testing.TB, input []byte, program string, arguments ...string) []byte {
	tb.Helper()
	command := exec.CommandContext(tb.Context(), program, arguments...)
	command.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
	output, err := command.Output()
	if err != nil {
		tb.Fatalf("%s: %v", command, err)
	}
	return output
}
