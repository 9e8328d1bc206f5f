//go:build system

package systemtest

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

const module = "github.com/lowbid-project/lowbid"

func runDemo(t *testing.T, path string) {
	dir := t.TempDir()
	tool(path).in(dir).run(t, "demo")
	if report, err := os.Stat(filepath.Join(dir, "lowbid-demo", "report.html")); err != nil || report.Size() == 0 {
		t.Errorf("the demo wrote no report: %v", err)
	}
}

// This installs the last commit, as a release in a repository of its own.
func TestSystemGoInstallFromGit(t *testing.T) {
	const version = "v0.0.1-install-test"
	dir := t.TempDir()
	repository, git := filepath.Join(dir, "repository"), tool("git")
	git.run(t, "clone", "--quiet", root, repository)
	git.in(repository).run(t, "tag", version)

	// Dependencies come from the module cache, which must not keep the made-up release.
	cache := strings.TrimSpace(tool("go").run(t, "env", "GOMODCACHE"))
	tool("go").in(root).run(t, "mod", "download")
	tool("go").in(dir).with(
		"GOBIN="+dir, "GOMODCACHE="+filepath.Join(dir, "modules"), "GOPROXY=file://"+cache+"/cache/download",
		"GOPRIVATE="+module, "GOSUMDB=off", "GOFLAGS=-modcacherw -trimpath", "CGO_ENABLED=0", "GIT_ALLOW_PROTOCOL=file",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://"+repository+".insteadOf", "GIT_CONFIG_VALUE_0=https://"+module,
	).run(t, "install", module+"/cmd/lowbid@"+version)
	if got := tool(dir+"/lowbid").run(t, "--version"); !strings.Contains(got, version) {
		t.Errorf("the installed program says %q", got)
	}
	runDemo(t, dir+"/lowbid")
}

func TestSystemDistArchive(t *testing.T) {
	dist, elsewhere := t.TempDir(), t.TempDir()
	tool("make").in(root).run(t, "dist", "DIST="+dist, "VERSION=test", "PLATFORMS=linux/"+runtime.GOARCH)
	tool("sha256sum").in(dist).run(t, "--check", "SHA256SUMS")
	name := "lowbid-test-linux-" + runtime.GOARCH
	tool("tar").in(elsewhere).run(t, "-xzf", filepath.Join(dist, name+".tar.gz"))
	for _, file := range []string{"README.md", "docs/cluster.md", "deploy/slurm.sh", "deploy/kubernetes/worker.yaml"} {
		_, err := os.Stat(filepath.Join(elsewhere, name, file))
		must(t, err)
	}
	runDemo(t, filepath.Join(elsewhere, name, "lowbid"))
}
