//go:build system

package systemtest

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// etcdCluster is the system's etcd, as processes on loopback.
type etcdCluster struct {
	t       testing.TB
	urls    []string
	args    [][]string
	members []*process
}

func startEtcd(t testing.TB, size int, scheme string, flags ...string) *etcdCluster {
	e := &etcdCluster{t: t, members: make([]*process, size)}
	var peers []string
	for i := range size {
		url, peer := scheme+"://"+freeAddress(), "http://"+freeAddress()
		e.urls, peers = append(e.urls, url), append(peers, fmt.Sprintf("%d=%s", i, peer))
		e.args = append(e.args, append([]string{
			"--name", fmt.Sprint(i), "--data-dir", filepath.Join(t.TempDir(), "etcd"),
			"--listen-client-urls", url, "--advertise-client-urls", url, "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
		}, flags...))
	}
	for i := range size {
		e.args[i] = append(e.args[i], "--initial-cluster", strings.Join(peers, ","))
		e.start(i)
	}
	for _, member := range e.members {
		member.awaitLog("ready to serve client requests")
	}
	return e
}

func (e *etcdCluster) start(i int) { e.members[i] = tool("etcd").start(e.t, e.args[i]...) }

func (e *etcdCluster) flags() []string { return []string{"--etcd", strings.Join(e.urls, ",")} }

// follower returns a member that does not lead etcd, and that leader.
func (e *etcdCluster) follower() (follower, leader int) {
	eventually(e.t, "etcd's leader", func() bool {
		status := tool("etcdctl").start(e.t, "--endpoints", strings.Join(e.urls, ","), "endpoint", "status")
		<-status.exited
		lines := strings.Split(strings.TrimSpace(status.stdout.String()), "\n")
		leader = slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, "B, true,") })
		return leader >= 0 && len(lines) == len(e.urls)
	})
	return (leader + 1) % len(e.urls), leader
}

// standingSite is three etcd members, two coordinators and two workers, running an endless fit.
type standingSite struct {
	*site
	etcd         *etcdCluster
	coordinators []*process
	fit          *process
	runDir       string
}

func startStandingSite(t *testing.T, s study) *standingSite {
	c := &standingSite{site: newSite(t, s, 2), etcd: startEtcd(t, 3, "http"), runDir: newRun(t)}
	c.coordinatorFlags = c.etcd.flags()
	c.coordinators = []*process{c.startCoordinator(0), c.startCoordinator(1)}
	c.startWorker()
	c.start(t, append([]string{"worker", "--slots", "1"}, c.etcd.flags()...)...)
	c.awaitWorkers(2)
	c.fit = c.startFit(t, c.runDir, slices.Concat(endless, c.flags(), []string{"--placement", "shards"})...)
	c.job()
	return c
}

func TestSystemCoordinatorsDieAndFreeze(t *testing.T) {
	c := startStandingSite(t, logisticStudy(t))
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		leader := c.leader()
		c.coordinators[1-leader].awaitLog("standing by")
		c.survives("the leader is "+signal.String(), func() {
			c.coordinators[leader].signal(signal)
			<-c.coordinators[leader].exited
		})
		c.coordinators[leader] = c.startCoordinator(leader)
	}
	leader := c.leader()
	c.coordinators[1-leader].awaitLog("standing by")
	c.survives("the leader is frozen", func() { c.coordinators[leader].signal(syscall.SIGSTOP) })
	c.survives("the deposed leader thaws", func() { c.coordinators[leader].signal(syscall.SIGCONT) })
	c.coordinators[leader].awaitLog("lost its place")
	c.stopAndCompare(c.fit, c.runDir)
}

func TestSystemEtcdLosesMembersAndQuorum(t *testing.T) {
	c := startStandingSite(t, logisticStudy(t))
	terms := func() int {
		return strings.Count(c.coordinators[0].stderr.String()+c.coordinators[1].stderr.String(), "msg=leading")
	}
	const longerThanALease = 7 * time.Second
	follower, leader := c.etcd.follower()
	c.survives("an etcd member is frozen", func() { c.etcd.members[follower].signal(syscall.SIGSTOP) })
	time.Sleep(longerThanALease)
	c.etcd.members[follower].signal(syscall.SIGCONT)
	c.etcd.follower()
	c.survives("etcd's leader is killed", c.etcd.members[leader].kill)
	time.Sleep(longerThanALease)
	if terms() != 1 {
		t.Errorf("the loss of one member cost the coordinator its term")
	}

	active := c.coordinators[c.leader()]
	c.etcd.members[follower].kill()
	active.awaitLog("paused")
	c.fit.awaitLog("reconnecting")
	began := time.Now()
	c.etcd.start(follower)
	c.job()
	t.Logf("a leader answered %.1f s after a second member was started again", time.Since(began).Seconds())
	c.survives("quorum is back", func() {})
	c.stopAndCompare(c.fit, c.runDir)
}

// Each kill costs a lease's time, so there are a fifth as many.
func TestSystemLeadersAreKilledAtRandomMoments(t *testing.T) {
	c, random := startStandingSite(t, logisticStudy(t).checkpointingOften()), rand.New(rand.NewPCG(3, 3))
	var longest time.Duration
	for range max(*kills/5, 1) {
		leader, before := c.leader(), c.job()
		eventually(t, "a checkpoint", func() bool { return c.job().Checkpoints > before.Checkpoints })
		randomPause(random, 500*time.Millisecond)
		saved, began := c.job().Checkpoints, time.Now()
		c.coordinators[leader].kill()
		c.coordinators[leader] = c.startCoordinator(leader)
		if c.job().Checkpoints < saved {
			t.Fatalf("checkpoint %d was lost", saved)
		}
		longest = max(longest, time.Since(began))
	}
	t.Logf("the longest takeover took %.1f s", longest.Seconds())
	c.stopAndCompare(c.fit, c.runDir)
}

func TestSystemEtcdWithTLSAndPasswords(t *testing.T) {
	c, credentials := newSite(t, logisticStudy(t), 1), t.TempDir()
	c.run(t, "credentials", credentials)
	server, client := credentials+"/etcd/", credentials+"/etcd-client/"
	etcd := startEtcd(t, 1, "https", "--client-cert-auth", "--auth-token-ttl", "1",
		"--trusted-ca-file", server+"ca.crt", "--cert-file", server+"tls.crt", "--key-file", server+"tls.key")
	for _, command := range []string{
		"user add root:root-secret", "user grant-role root root", "user add cluster:secret", "role add cluster",
		"role grant-permission cluster --prefix readwrite /lowbid/", "user grant-role cluster cluster", "auth enable",
	} {
		tool("etcdctl").run(t, append([]string{"--endpoints", etcd.urls[0], "--cacert", client + "ca.crt", "--cert", client + "tls.crt", "--key", client + "tls.key"},
			strings.Fields(command)...)...)
	}
	coordinator := func(password string, flags ...string) *process {
		return c.with("LOWBID_ETCD_PASSWORD="+password).start(t,
			slices.Concat([]string{"coordinator", "--listen", freeAddress(), "--data-dir", c.dataDir}, etcd.flags(), flags)...)
	}
	otherAuthority := coordinator("secret", "--etcd-user", "cluster", "--etcd-tls", credentials+"/worker")
	coordinator("wrong", "--etcd-user", "cluster", "--etcd-tls", client).expect(1, "authentication failed")
	coordinator("", "--etcd-tls", client).expect(1, "permission denied")

	c.coordinatorFlags = append(etcd.flags(), "--etcd-user", "cluster", "--etcd-tls", client)
	c.program = c.with("LOWBID_ETCD_PASSWORD=secret")
	leader := c.startCoordinator(0)
	c.start(t, append([]string{"worker"}, c.coordinatorFlags...)...)
	c.awaitWorkers(1)
	otherAuthority.expect(1, "--etcd-tls")
	// A token lives while it is used, so only a pause makes the coordinator log in again.
	leader.signal(syscall.SIGSTOP)
	time.Sleep(2500 * time.Millisecond)
	leader.signal(syscall.SIGCONT)
	sameDraws(t, c.fitted(t, "--draws", "30"), c.fitted(t, append(c.flags(), "--draws", "30")...))
}

// While etcd's leadership moves to a follower that lags, raft drops every proposal.
func TestSystemEtcdsLeadershipMovesToASlowFollower(t *testing.T) {
	c := startStandingSite(t, logisticStudy(t).checkpointingOften())
	for range 3 {
		follower, leader := c.etcd.follower()
		id := strings.Split(tool("etcdctl").run(t, "--endpoints", c.etcd.urls[follower], "endpoint", "status"), ", ")[1]
		c.survives("etcd's leadership moves", func() {
			c.etcd.members[follower].signal(syscall.SIGSTOP)
			move := tool("etcdctl").start(t, "--endpoints", c.etcd.urls[leader], "move-leader", id)
			time.Sleep(800 * time.Millisecond)
			c.etcd.members[follower].signal(syscall.SIGCONT)
			<-move.exited
		})
	}
	c.stopAndCompare(c.fit, c.runDir)
}
