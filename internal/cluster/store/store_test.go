package store

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newStore(t *testing.T) *Store {
	s := must(Embed(t.Context(), t.TempDir()))
	t.Cleanup(s.Close)
	return s
}

func lead(t *testing.T, s *Store, address string, standby func(Candidate) error) *Term {
	// Each candidate has a Store of its own.
	own := &Store{client: s.client, prefix: s.prefix, leaseTime: s.leaseTime, embedded: s.embedded}
	term := must(own.Campaign(t.Context(), Candidate{Address: address, Mark: "00"}, standby))
	t.Cleanup(term.Resign)
	return term
}

var sample = Job{ID: "job", Phase: Running, Folder: "00", Input: "00", Attachment: "00"}

func TestADeposedCoordinatorCanWriteNothing(t *testing.T) {
	s := newStore(t)
	for name, write := range map[string]func(*Term, Job) error{
		"change a job": func(old *Term, job Job) (err error) {
			job.Phase = Done
			_, err = old.PutJob(job)
			return err
		},
		"delete a job":    (*Term).DeleteJob,
		"add a worker":    func(old *Term, _ Job) error { return old.AddMember(Member{ID: 2}) },
		"remove a worker": func(old *Term, _ Job) error { return old.RemoveMember(1) },
		"confirm":         func(old *Term, _ Job) error { return old.Confirm() },
	} {
		t.Run(name, func(t *testing.T) {
			old := lead(t, s, "old", nil)
			job := must(old.PutJob(sample))
			if err := old.AddMember(Member{ID: 7}); err != nil {
				t.Fatal(err)
			}
			// The lease ends while its holder is frozen, and so does not know.
			expire := sync.OnceFunc(func() { must(s.client.Revoke(t.Context(), old.lease)) })
			successor := lead(t, s, "new", func(leader Candidate) error {
				if leader.Address != "old" {
					t.Errorf("the standby saw %+v", leader)
				}
				expire()
				return nil
			})
			if err := successor.AddMember(Member{ID: 1}); err != nil || successor.Number() <= old.Number() || old.Context().Err() != nil {
				t.Fatalf("terms %d and %d: %v", old.Number(), successor.Number(), err)
			}
			before := must(s.client.Get(t.Context(), "any")).Header.Revision
			if err := write(old, job); !errors.Is(err, ErrDeposed) || old.Context().Err() == nil {
				t.Errorf("got %v", err)
			}
			if must(s.client.Get(t.Context(), "any")).Header.Revision != before {
				t.Error("etcd changed")
			}
			if members := must(successor.Members()); len(members) != 1 || members[0].ID != 1 {
				t.Errorf("members %+v", members)
			}
			if err := successor.DeleteJob(must(successor.Jobs())[0]); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestALateWriteCannotUndoANewerOne(t *testing.T) {
	s := newStore(t)
	term := lead(t, s, "", nil)
	first := must(term.PutJob(sample))
	first.Checkpoint.Count = 1
	must(term.PutJob(first))
	second := must(term.PutJob(first)) // a repeat, as when the answer was lost
	second.Checkpoint.Count = 2
	must(term.PutJob(second))
	if _, err := term.PutJob(first); err == nil {
		t.Error("the late write passed")
	}
	term.Resign()
	if jobs := must(lead(t, s, "", nil).Jobs()); jobs[0].Checkpoint.Count != 2 {
		t.Errorf("stored %+v", jobs)
	}
}

func TestALaterFormatIsRefused(t *testing.T) {
	s := newStore(t)
	must(s.client.Put(t.Context(), s.jobKeys()+"job", `{"format": 2, "id": {"now": "an object"}}`))
	if _, err := lead(t, s, "", nil).Jobs(); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}

func TestAnEmbeddedEtcdForgetsItsHistory(t *testing.T) {
	s := newStore(t)
	term := lead(t, s, "", nil)
	job := must(term.PutJob(sample))
	early := job.revision
	for range compactEvery + 1 {
		job = must(term.PutJob(job))
	}
	if _, err := s.client.Get(t.Context(), s.jobKeys()+"job", clientv3.WithRev(early)); err == nil {
		t.Error("an old checkpoint is still kept")
	}
}

func TestAnEtcdKilledDuringItsFirstStartStartsAfresh(t *testing.T) {
	dir := t.TempDir()
	wal := filepath.Join(dir, "member", "wal")
	if err := errors.Join(os.MkdirAll(wal, 0o700), os.WriteFile(filepath.Join(dir, "first-start"), nil, 0o600),
		os.WriteFile(filepath.Join(wal, "0000000000000000-0000000000000000.wal"), []byte("torn"), 0o600)); err != nil {
		t.Fatal(err)
	}
	s := must(Embed(t.Context(), dir))
	must(s.Claim(t.Context(), "ab"))
	s.Close()
	s = must(Embed(t.Context(), dir))
	defer s.Close()
	if id := must(s.Cluster(t.Context())); id != "ab" {
		t.Errorf("the second start lost the cluster's id: %q", id)
	}
}
