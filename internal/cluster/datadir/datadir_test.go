package datadir

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/pkg/task"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// onEach runs a test on a directory and on a bucket, each with one empty folder.
func onEach(t *testing.T, test func(*testing.T, Dir, ID, Folder)) {
	bucket, _ := newBucket(t)
	for name, dir := range map[string]Dir{"directory": must(Open(t.TempDir(), "")), "bucket": bucket} {
		id := must(dir.NewFolder())
		t.Run(name, func(t *testing.T) { test(t, dir, id, dir.Folder(id)) })
	}
}

func TestCheckpointsHoldEveryCommitInFewFiles(t *testing.T) {
	onEach(t, checkpointsHoldEveryCommitInFewFiles)
}

func checkpointsHoldEveryCommitInFewFiles(t *testing.T, dir Dir, id ID, folder Folder) {
	random := rand.New(rand.NewPCG(1, 1))
	state, streams := map[string][]byte{}, map[string][]byte{}
	var checkpoint Checkpoint
	for commit := range 400 {
		name, size := fmt.Sprint("chain-", random.IntN(4)), random.IntN(100)
		if random.IntN(20) == 0 {
			size = maxInlineState / 2
		}
		change := task.Snapshot{State: map[string][]byte{name: bytes.Repeat([]byte{byte(commit)}, size)}}
		state[name] = change.State[name]
		if random.IntN(5) > 0 {
			change.Streams = map[string][]byte{name: fmt.Append(nil, commit, ",")}
			streams[name] = append(streams[name], change.Streams[name]...)
		}
		next, obsolete, err := folder.Append(checkpoint, 1, change)
		if err != nil {
			t.Fatal(err)
		}
		// A crash here leaves the old checkpoint in etcd.
		if len(obsolete) > 0 {
			must(folder.Load(checkpoint))
		}
		folder.Discard(obsolete)
		record := must(json.Marshal(next))
		checkpoint = Checkpoint{}
		if err := json.Unmarshal(record, &checkpoint); err != nil || len(record) > 2*maxInlineState {
			t.Fatalf("commit %d takes %d bytes in etcd: %v", commit, len(record), err)
		}
		if len(obsolete) == 0 && commit%10 != 9 {
			continue
		}
		got := must(folder.Load(checkpoint))
		if !maps.EqualFunc(got.State, state, bytes.Equal) || !maps.EqualFunc(got.Streams, streams, bytes.Equal) {
			t.Fatalf("commit %d reads back wrong", commit)
		}
	}
	if checkpoint.Segments[0].Level != 2 || len(checkpoint.Segments) > 2*mergeCount {
		t.Errorf("segments were not merged: %+v", checkpoint.Segments)
	}
	if left := must(dir.Leftovers(map[ID][]ID{id: checkpoint.Files()})); len(left) > 0 {
		t.Errorf("merging left %v", left)
	}
}

func TestMergesAreBoundedInSize(t *testing.T) {
	segments := slices.Repeat([]Segment{{Size: mergeBytes / 8}}, 40)
	if kept, level := mergeable(segments, 1); kept != len(segments) || level != 0 {
		t.Errorf("kept %d at level %d", kept, level)
	}
}

func TestTwoTermsNeverWriteTheSameFile(t *testing.T) { onEach(t, twoTermsNeverWriteTheSameFile) }

func twoTermsNeverWriteTheSameFile(t *testing.T, _ Dir, _ ID, folder Folder) {
	change := task.Snapshot{Streams: map[string][]byte{"draws": {1}}}
	first, _, _ := folder.Append(Checkpoint{}, 1, change)
	second, _, _ := folder.Append(Checkpoint{}, 2, change)
	if first.Files()[0] == second.Files()[0] {
		t.Error("a deposed coordinator could delete its successor's segment")
	}
}

func TestDamageIsNoticed(t *testing.T) { onEach(t, damageIsNoticed) }

func damageIsNoticed(t *testing.T, _ Dir, _ ID, folder Folder) {
	name := must(folder.Write([]byte("draws")))
	if err := folder.dir.put(t.Context(), folder.key+string(name), []byte("drawn")); err != nil {
		t.Fatal(err)
	}
	if _, err := folder.Read(name); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
	whole := encodeSegment(1, 1, task.Snapshot{State: map[string][]byte{"a": {1, 2}}, Streams: map[string][]byte{"b": {3}}})
	for length := range whole {
		if _, err := decodeSegment(whole[:length]); err == nil {
			t.Errorf("the first %d bytes passed for a segment", length)
		}
	}
}

func TestARecordCannotNameAPath(t *testing.T) {
	for _, name := range []string{`"../.."`, `"/etc"`, `""`, `"ab/cd"`} {
		if err := json.Unmarshal([]byte(name), new(ID)); err == nil {
			t.Errorf("%s passed for a file's name", name)
		}
	}
}

func TestLeftoversAreOnlyOurOwn(t *testing.T) { onEach(t, leftoversAreOnlyOurOwn) }

func leftoversAreOnlyOurOwn(t *testing.T, dir Dir, id ID, folder Folder) {
	kept, stray, orphan := must(folder.Write([]byte("kept"))), must(folder.Write([]byte("stray"))), must(dir.NewFolder())
	must(dir.Folder(orphan).Write(nil))
	must(0, dir.put(t.Context(), jobsKey+"a user's notes", nil))
	got, want := must(dir.Leftovers(map[ID][]ID{id: {kept}})), []string{folder.key + string(stray), dir.Folder(orphan).key}
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheFirstClaimStands(t *testing.T) {
	onEach(t, func(t *testing.T, dir Dir, _ ID, _ Folder) {
		must(dir.Claim("aa"))
		// A rival that found no id writes its own just after.
		must(0, dir.create(t.Context(), clusterKey, []byte("bb")))
		if id := must(dir.Cluster()); id != "aa" {
			t.Errorf("the id is %q", id)
		}
	})
}
