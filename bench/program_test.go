//go:build unix

package bench

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"testing"
	"time"
)

// program is lowbid, built into a scratch folder in which it also runs.
type program struct {
	b   *testing.B
	dir string
}

func build(b *testing.B) program {
	p := program{b, b.TempDir()}
	if output, err := exec.CommandContext(b.Context(), "go", "build", "-o", p.path("lowbid"), "../cmd/lowbid").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, output)
	}
	return p
}

func (p program) path(name string) string { return filepath.Join(p.dir, name) }

func (p program) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(p.b.Context(), p.path("lowbid"), args...)
	cmd.Dir = p.dir
	return cmd
}

// cost is what a command took, in seconds and bytes.
type cost struct{ wall, cpu, memory float64 }

func (p program) run(args ...string) cost {
	p.b.Helper()
	cmd, began := p.command(args...), time.Now()
	if output, err := cmd.CombinedOutput(); err != nil {
		p.b.Fatalf("%v: %v: %s", args, err, output)
	}
	c := cost{wall: time.Since(began).Seconds(), cpu: (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()}
	if c.memory = float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss); runtime.GOOS != "darwin" {
		c.memory *= 1024
	}
	return c
}

// simulate plays a model's example spec, and returns the name of the file.
func (p program) simulate(model string, auctions int) string {
	spec, err := filepath.Abs(filepath.Join("..", "examples", "specs", model+".toml"))
	if err != nil {
		p.b.Fatal(err)
	}
	p.run("simulate", spec, "--auctions", strconv.Itoa(auctions), "--out", "data.csv", "--force")
	return "data.csv"
}
