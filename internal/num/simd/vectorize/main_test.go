package main

import (
	"go/build"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// enterModule changes to an empty package of a new module, which has of package simd what kernels need.
func enterModule(t *testing.T) {
	t.Helper()
	// Package math is read from GOROOT, which `go generate` sets and a test built with -trimpath does not know.
	goRoot, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output()
	if err != nil {
		t.Fatal(err)
	}
	build.Default.GOROOT = strings.TrimSpace(string(goRoot))
	root := t.TempDir()
	for path, text := range map[string]string{
		"go.mod":                     "module " + strings.TrimSuffix(module, "/") + "\n\ngo 1.26\n",
		"internal/num/simd/simd.go":  read(t, "../simd.go"),
		"internal/num/simd/level.go": "package simd\n\nvar UsesAVX2, UsesAVX512 bool\n",
		"specimen/main.go":           "package main\n",
	} {
		write(t, filepath.Join(root, path), text)
	}
	t.Chdir(filepath.Join(root, "specimen"))
}

func TestCompiledKernelsGiveTheBitsOfGo(t *testing.T) {
	specimen := read(t, "testdata/specimen.go")
	enterModule(t)
	write(t, "main.go", specimen)
	if err := run(false); err != nil {
		t.Fatal(err)
	}
	arguments := []string{"run", "-trimpath", "."}
	for level := range simd.EachLevel {
		arguments = append(arguments, string(level))
	}
	command := exec.CommandContext(t.Context(), "go", arguments...)
	command.Env = append(os.Environ(), "GOAMD64=v1", "GOWORK=off") // later levels fuse products with sums
	if out, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}

	if err := run(true); err != nil {
		t.Errorf("a second compilation differs from the first: %v", err)
	}
	write(t, "main.go", strings.Replace(specimen, "x+0.1", "x+0.2", 1))
	if err := run(true); err == nil || !strings.Contains(err.Error(), "out of date") {
		t.Errorf("after an edit of a kernel, the check gives %v", err)
	}
	// The assembly holds offsets, so a struct that has changed must stop the build.
	write(t, "main.go", strings.Replace(specimen, "type work struct {", "type work struct {\n\tadded int", 1))
	out, err := exec.CommandContext(t.Context(), "go", "build", "-trimpath", ".").CombinedOutput()
	if runtime.GOARCH == "amd64" && (err == nil || !strings.Contains(string(out), "kernels_amd64.go")) {
		t.Errorf("after a change of layout, the build gives %v: %s", err, out)
	}
}

func TestWhatCannotBeCompiledIsRefusedWithItsPlace(t *testing.T) {
	enterModule(t)
	for body, want := range map[string]string{
		"if x[l] > 0 { break }":                               "this statement",
		"if x[l] > 0 { return }":                              "this statement",
		"x[l] = math.Log(x[l])":                               "a call to math.Log",
		"x[l] = max(x[l], 0)":                                 "this call",
		"table[0][0] = x[l]":                                  "an assignment that lanes would share",
		"for m := range simd.Width { x[m] = 0 }":              "a loop over lanes inside another",
		"for _, row := range table { x[l] += row[0] }":        "a range that does not give an index alone",
		"x[l] = table[n/2][0]":                                "this operation on ints",
		"rest := table[1:n]; x[l] = rest[0][0]":               "a slice other than x[i:]",
		"if x[l] > 0 { r := &table[int(x[l])]; x[l] = r[0] }": "a fetch under a condition",
	} {
		write(t, "main.go", "package main\nimport (\"math\"; \""+simdPath+"\")\nvar _ = math.Pi\n//simd:kernel\n"+
			"func badGo(x *simd.Lanes, table [][2]float64, n int) { for l := range simd.Width {\n"+body+"\n} }\n")
		err := run(false)
		if err == nil || !strings.Contains(err.Error(), "main.go:6:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want one at line 6 about %q", body, err, want)
		}
	}
	if _, err := os.Stat("kernels_amd64.s"); err == nil {
		t.Error("a refused kernel left a file")
	}
}
