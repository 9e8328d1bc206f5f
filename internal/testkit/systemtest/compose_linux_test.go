//go:build system

package systemtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// composition is deploy/compose.yaml, up and running the library example.
type composition struct {
	*site
	compose func(args ...string) string
}

func startCompose(t *testing.T) *composition {
	name, dir := fmt.Sprint("lowbid-test-", os.Getpid()), t.TempDir()
	docker := tool("docker")
	t.Cleanup(func() { _ = exec.Command("docker", "rmi", name, name+"-etcd").Run() })
	tool("make").in(root).run(t, "images", "PROGRAM=./examples/logistic", "IMAGE="+name, "CONTEXT="+dir+"/image")
	if user := docker.run(t, "inspect", "--format", "{{.Config.User}}", name); !strings.HasPrefix(user, "65532") {
		t.Errorf("the image runs as %q", user)
	}
	s := logisticStudy(t)
	s.program = tool(dir + "/image/lowbid")
	c := &composition{site: newSite(t, s, 2)}

	credentials := filepath.Join(dir, "credentials")
	c.run(t, "credentials", credentials, "--host", "etcd1,etcd2,etcd3")
	tool("chown").in(credentials).run(t, "-R", "65532", "coordinator", "worker", "etcd", "etcd-client")
	c.connection.TLS = credentials + "/client"

	// Docker would pass the name of a stopped container on to the host's DNS server.
	override := "services:\n"
	for _, service := range []string{"etcd1", "etcd2", "etcd3", "coordinator1", "coordinator2", "worker"} {
		override += "  " + service + ": {dns: 127.0.0.1}\n"
	}
	must(t, os.WriteFile(dir+"/override.yaml", []byte(override), 0o600))
	compose, base := docker, []string{"compose"}
	if exec.Command("docker", "compose", "version").Run() != nil {
		compose, base = tool("docker-compose"), nil
	}
	compose = compose.with("LOWBID_IMAGE="+name, "LOWBID_ETCD_IMAGE="+name+"-etcd", "LOWBID_CREDENTIALS="+credentials,
		"LOWBID_ADDRESS_1="+c.connection.Coordinators[0], "LOWBID_ADDRESS_2="+c.connection.Coordinators[1])
	base = append(base, "-p", name, "-f", root+"/deploy/compose.yaml", "-f", dir+"/override.yaml")
	c.compose = func(args ...string) string { return compose.run(t, slices.Concat(base, args)...) }
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(c.compose("logs", "--tail", "15"))
		}
		c.compose("down", "--volumes", "--timeout", "1")
	})
	c.compose("up", "--detach", "--scale", "worker=2")
	c.awaitWorkers(2)
	return c
}

func (c *composition) containers(service string) []string {
	return strings.Fields(c.compose("ps", "-q", service))
}

// drop discards a share of the packets into and out of some containers, by rules
// in their own network namespaces. It returns the functions that do and undo it.
func (c *composition) drop(percent int, containers ...string) (cause, heal func()) {
	pids := strings.Fields(tool("docker").run(c.t, append([]string{"inspect", "--format", "{{.State.Pid}}"}, containers...)...))
	nft := func(rules string) {
		for _, pid := range pids {
			tool("nsenter").run(c.t, "--net", "--target", pid, "nft", rules)
		}
	}
	chance := fmt.Sprintf("numgen random mod 101 < %d", percent)
	if percent == 100 {
		chance = ""
	}
	rules := fmt.Sprintf(`table inet fault {
		chain in { type filter hook input priority 0; iifname != "lo" %[1]s drop; }
		chain out { type filter hook output priority 0; oifname != "lo" %[1]s drop; }
	}`, chance)
	return func() { nft(rules) }, func() { nft("delete table inet fault") }
}

func (c *composition) leaderContainer() string {
	service, _, _ := strings.Cut(c.overview().Coordinator, ":")
	return c.containers(service)[0]
}

func TestSystemCompose(t *testing.T) {
	c, run, docker := startCompose(t), newRun(t), tool("docker")
	fit := c.startFit(t, run, slices.Concat(endless, c.flags(), []string{"--placement", "shards"})...)
	workers := c.containers("worker")
	etcd := slices.Concat(c.containers("etcd1"), c.containers("etcd2"), c.containers("etcd3"))

	cut, heal := c.drop(100, workers[0])
	c.survives("a worker is cut off", cut)
	c.awaitWorkers(1)
	heal()
	c.awaitWorkers(2)

	cut, heal = c.drop(100, c.leaderContainer())
	c.survives("the leader is cut off", cut)
	c.survives("the deposed leader is back", heal)

	cut, heal = c.drop(100, etcd[0])
	c.survives("an etcd member is cut off", cut)
	cutSecond, healSecond := c.drop(100, etcd[1])
	cutSecond()
	eventually(t, "the pause", func() bool { return strings.Count(c.compose("logs", "coordinator1", "coordinator2"), "paused") >= 3 })
	heal()
	healSecond()
	c.survives("etcd has lost quorum and regained it", func() {})

	cut, heal = c.drop(3, slices.Concat(workers, etcd, c.containers("coordinator1"), c.containers("coordinator2"))...)
	c.survives("every container loses 3% of its packets", cut)
	time.Sleep(5 * time.Second)
	heal()

	leader := c.leaderContainer()
	c.survives("the leader and a worker are killed", func() { docker.run(t, "kill", leader, workers[0]) })
	docker.run(t, "start", leader, workers[0])
	c.survives("a worker is paused", func() { docker.run(t, "pause", workers[1]) })
	docker.run(t, "unpause", workers[1])
	c.compose("up", "--detach", "--no-recreate", "--scale", "worker=3")
	c.awaitWorkers(3)
	c.stopAndCompare(fit, run)
}
