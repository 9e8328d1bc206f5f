package node

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/lowbid-project/lowbid/internal/testkit/testjob"
	"github.com/lowbid-project/lowbid/pkg/task"
)

var newFixture = flag.String("new-fixture", "", "store a cluster of today's format in this new folder")

var fixtureState = bytes.Repeat([]byte("large state "), 11_000)

// Each folder of testdata holds etcd's keys and the data directory as a release
// left them. They are never changed: every later release must open them.
func TestStoredClustersStillOpen(t *testing.T) {
	t.Parallel()
	if *newFixture != "" {
		storeFixture(t, *newFixture)
	}
	fixtures, _ := filepath.Glob("testdata/format-*")
	if len(fixtures) == 0 {
		t.Fatal("no fixture")
	}
	for _, fixture := range fixtures {
		etcd, raw := startEtcd(t)
		text, err := os.ReadFile(filepath.Join(fixture, "etcd.json"))
		must(t, err)
		var keys map[string]json.RawMessage
		must(t, json.Unmarshal(text, &keys))
		for key, value := range keys {
			_, err := raw.Put(t.Context(), key, string(value))
			must(t, err)
		}
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(filepath.Join(fixture, "data"))))
		address, _ := startCoordinator(t, CoordinatorOptions{DataDir: dir, Etcd: etcd})
		startWorker(t, 2, address)
		c := dial(t, at(address))

		job, status, err := c.Fetch(t.Context(), "done", nil)
		must(t, err)
		if status.Phase != Done || status.Progress.Done != 40 || job.Label != "a label" || string(job.Attachment) != "attached" ||
			!bytes.Equal(job.Snapshot.State["large"], fixtureState) {
			t.Errorf("%s: the finished job reads %+v", fixture, status)
		}
		checkHashes(t, c, "done", small)
		// It was running, under a version that is not this one.
		if status := awaitPhase(t, c, "running", Failed); !strings.Contains(status.Error, "resume it") {
			t.Errorf("%s: %q", fixture, status.Error)
		}
		checkHashes(t, c, "running", testjob.Settings{Steps: 10, Blocks: small.Blocks})
		must(t, c.Resubmit(t.Context(), "running", small.Encode()))
		finish(t, c, "running", small)
	}
}

func storeFixture(t *testing.T, dir string) {
	must(t, os.Mkdir(dir, 0o755))
	etcd, raw := startEtcd(t)
	address, stop := startCoordinator(t, CoordinatorOptions{DataDir: filepath.Join(dir, "data"), Etcd: etcd})
	startWorker(t, 2, address)
	c, often := dial(t, at(address)), small
	often.CommitEvery = 2
	must(t, c.Submit(t.Context(), Job{
		ID: "done", Kind: testjob.Kind, Label: "a label", Settings: often.Encode(), Input: inputOf("done"), Attachment: []byte("attached"),
		Snapshot: task.Snapshot{State: map[string][]byte{"large": fixtureState}},
	}))
	finish(t, c, "done", small)
	submit(t, c, "running", hangingAt(10, small))
	awaitStep(t, c, "running", 10)
	stop()
	stored, err := raw.Get(t.Context(), "/", clientv3.WithPrefix())
	must(t, err)
	keys := map[string]json.RawMessage{}
	for _, kv := range stored.Kvs {
		keys[string(kv.Key)] = bytes.ReplaceAll(kv.Value, []byte("(devel)"), []byte("(fixture)"))
	}
	text, err := json.MarshalIndent(keys, "", "  ")
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "etcd.json"), append(text, '\n'), 0o644))
}
