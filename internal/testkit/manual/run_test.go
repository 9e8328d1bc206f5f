//go:build unix

package manual

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

var (
	runPages   = flag.Bool("pages", false, "run the code of every page, which takes minutes and needs R and Python")
	showOutput = flag.Bool("output", false, "with -pages, show what each block prints")
)

// publicData are the files, kept beside the checkout, that a page may name as if the reader had fetched them.
var publicData = []string{"caltrans/caltransdata.csv", "simulated/three-types.csv"}

func isCode(block Block) bool { return slices.Contains([]string{"sh", "r", "python"}, block.Language) }

// defaultAddress is where the pages' coordinators listen.
const defaultAddress = "127.0.0.1:7466"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestPages(t *testing.T) {
	if !*runPages {
		t.Skip("`make check-docs` runs this")
	}
	root, err := filepath.Abs(checkout)
	must(t, err)
	r := reader{root: root, home: t.TempDir(), counts: map[string]int{}}
	must(t, os.Symlink(filepath.Join(root, "internal/testkit/manual/testdata/lowbid.sh"), filepath.Join(r.home, "lowbid")))
	r.inCheckout(t, "go", "build", "-o", filepath.Join(r.home, "built/lowbid"), "./cmd/lowbid")
	must(t, os.Mkdir(filepath.Join(r.home, "R"), 0o777))
	r.inCheckout(t, "R", "CMD", "INSTALL", "--library="+filepath.Join(r.home, "R"), "clients/r")
	for _, page := range readPages(t) {
		t.Run(filepath.Base(page.Path), func(t *testing.T) { r.follow(t, page) })
	}
	t.Logf("blocks: %v", r.counts)
}

// reader follows pages as a user would, each in one shell and a new copy of the checkout.
type reader struct {
	root, home string
	counts     map[string]int
}

func (r *reader) inCheckout(t *testing.T, command ...string) string {
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Stderr = r.root, os.Stderr
	output, err := cmd.Output()
	must(t, err)
	return string(output)
}

// copyCheckout keeps to one path, so that Go compiles for it once. It returns the public data that are absent.
func (r *reader) copyCheckout(t *testing.T) (dir string, absent []string) {
	dir = filepath.Join(r.home, "checkout")
	must(t, os.RemoveAll(dir))
	must(t, os.Mkdir(dir, 0o777))
	r.inCheckout(t, "bash", "-o", "pipefail", "-c", `git ls-files -z | tar --null -T - -cf - | tar -xf - -C "$0"`, dir)
	for _, name := range publicData {
		file := filepath.Join(r.root, "../shared/data", name)
		if _, err := os.Stat(file); err != nil {
			absent = append(absent, filepath.Base(name))
		} else {
			must(t, os.Symlink(file, filepath.Join(dir, filepath.Base(name))))
		}
	}
	return dir, absent
}

// code returns what is to be run of a block.
func (r *reader) code(t *testing.T, block Block, absent []string) (code string) {
	switch {
	case !isCode(block):
		return ""
	case block.NotRun != "" && block.Prefixes == nil:
	case block.NotRun != "":
		for line := range strings.Lines(joinLines(block.Text)) {
			if !slices.ContainsFunc(block.Prefixes, func(prefix string) bool { return strings.HasPrefix(line, prefix) }) {
				code += line
			}
		}
	default:
		code = block.Text
	}
	outcome, why := "run", block.NotRun
	if i := slices.IndexFunc(absent, func(name string) bool { return strings.Contains(code, name) }); i >= 0 {
		code, outcome, why = "", "skipped for want of data", absent[i]
	} else if code == "" {
		outcome = "not run"
	} else if why != "" {
		outcome = "run in part"
	}
	if r.counts[outcome]++; why != "" {
		t.Logf("line %d is %s: %s", block.Line, outcome, why)
	}
	return code
}

// script has each block leave its output in the file that log names.
func (r *reader) script(t *testing.T, page Page, absent []string, log func(Block) string) string {
	script := `set -uo pipefail
trap 'status=$?; [ $status = $allowed ] || exit $status' ERR
trap 'trap - ERR; kill $(jobs -p) 2>/dev/null; wait' EXIT
`
	for i, block := range page.Blocks {
		// Quoted output has to come from the commands exactly as they are shown.
		if !slices.ContainsFunc(page.Blocks[i:], func(b Block) bool { return b.Output }) {
			script += "export SHORTEN=yes\n"
		}
		code := r.code(t, block, absent)
		switch {
		case block.File != "":
			code = "cat >" + block.File + hereDocument(block.Text)
		case code == "":
			continue
		case block.Language == "sh" && strings.Contains(quoted.ReplaceAllString(code, ""), "&&"):
			t.Errorf("%s:%d: the shell ignores a failure before &&; use two lines", page.Path, block.Line)
		case block.Language == "r":
			code = "R --no-save --quiet" + hereDocument(code)
		case block.Language == "python":
			code = pythonWithPandas() + hereDocument(code)
		}
		script += fmt.Sprintf("allowed=%d\n{\n%s} >'%s' 2>&1\n", block.Status, code, log(block))
	}
	return script
}

func hereDocument(text string) string { return " <<'END_OF_BLOCK'\n" + text + "END_OF_BLOCK\n" }

// pythonWithPandas falls back on the system's, which is where Debian installs pandas.
func pythonWithPandas() string {
	if exec.Command("python3", "-c", "import pandas, xarray").Run() == nil {
		return "python3"
	}
	return "/usr/bin/python3"
}

func (r *reader) follow(t *testing.T, page Page) {
	dir, absent := r.copyCheckout(t)
	logs := t.TempDir()
	log := func(block Block) string { return filepath.Join(logs, fmt.Sprint(block.Line)) }
	failure := r.shell(t, r.script(t, page, absent, log), dir)

	var last Block
	var printed []byte
	var ran bool
	for _, block := range page.Blocks {
		if isCode(block) {
			output, err := os.ReadFile(log(block))
			if ran = err == nil; ran {
				last, printed = block, output
			}
			if ran && *showOutput {
				t.Logf("line %d prints:\n%s", block.Line, output)
			}
		} else if block.Output && ran && failure == nil {
			r.counts["compared with the output"]++
			if line := missingLine(block, string(printed)); line != "" {
				t.Errorf("%s:%d quotes\n%s\nbut the output is\n%s", page.Path, block.Line, line, printed)
			}
		}
	}
	if failure != nil {
		t.Errorf("%s:%d: %v\n%s\n%s", page.Path, last.Line, failure, last.Text, printed)
	}
}

func (r *reader) shell(t *testing.T, script, dir string) error {
	if strings.Contains(script, "lowbid coordinator") {
		listener, err := net.Listen("tcp", defaultAddress)
		if err != nil {
			t.Fatalf("the page would join a cluster that is not its own: %v", err)
		}
		must(t, listener.Close())
	}
	ctx, cancel := context.WithTimeout(t.Context(), 15*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-c", script)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	cmd.Env = append(cmd.Environ(), "GOBIN="+filepath.Join(dir, "bin"), "PATH="+r.home+":"+os.Getenv("PATH"))
	// The clients run what the page says, with no draws taken off.
	cmd.Env = append(cmd.Env, "LOWBID_PROGRAM="+filepath.Join(r.home, "built/lowbid"), "R_LIBS="+filepath.Join(r.home, "R"),
		"PYTHONPATH="+filepath.Join(dir, "clients/python/src"))
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	err := cmd.Run()
	if cmd.ProcessState != nil {
		t.Logf("%.0f CPU-seconds", (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
	}
	return cmp.Or(ctx.Err(), err)
}
