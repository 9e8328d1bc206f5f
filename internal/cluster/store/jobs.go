package store

import (
	"fmt"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
)

// Phase says whether a job should run, and if not, why.
type Phase string

// The phases of a job.
const (
	Running Phase = "running"
	Stopped Phase = "stopped"
	Failed  Phase = "failed"
	Done    Phase = "done"
)

// Job is a job's record. It is one value, so each change is atomic.
type Job struct {
	Format    int       `json:"format"`
	ID        string    `json:"id"`
	Kind      string    `json:"kind"`
	Label     string    `json:"label,omitempty"`
	Submitted time.Time `json:"submitted"`
	Settings  []byte    `json:"settings,omitempty"`
	// Client is the version that chose the input or settings, if it said.
	Client string `json:"client,omitempty"`
	// Parent is the job that runs this one as a step.
	Parent string `json:"parent,omitempty"`

	Phase    Phase    `json:"phase"`
	Error    string   `json:"error,omitempty"`
	Progress Progress `json:"progress"`
	// Refused means that it failed because of what it asks for.
	Refused bool `json:"refused,omitempty"`
	// Version and Arithmetic are those of the coordinator that last started it.
	Version    string `json:"version"`
	Arithmetic string `json:"arithmetic"`
	// Attempts counts the coordinators that have run it since its last checkpoint or handover.
	Attempts int `json:"attempts,omitempty"`
	// StepCheckpoints is how many its steps had saved when Attempts was last raised.
	StepCheckpoints int64 `json:"step_checkpoints,omitempty"`

	// Folder, in the data directory, holds the files that the rest name.
	Folder     datadir.ID         `json:"folder"`
	Input      datadir.ID         `json:"input"`
	InputSize  int                `json:"input_size,omitempty"`
	Attachment datadir.ID         `json:"attachment"`
	Checkpoint datadir.Checkpoint `json:"checkpoint"`

	// revision is etcd's for this value, and zero for a new job.
	revision int64
}

// Progress is the stored form of a task.Progress.
type Progress struct {
	Stage string `json:"stage,omitempty"`
	Done  int64  `json:"done,omitempty"`
	Total int64  `json:"total,omitempty"`
	Note  string `json:"note,omitempty"`
}

// Files lists the files of its folder that the record needs.
func (j Job) Files() []datadir.ID { return append(j.Checkpoint.Files(), j.Input, j.Attachment) }

// Jobs returns every job's record.
func (t *Term) Jobs() ([]Job, error) {
	jobs, revisions, err := list[Job](t.ctx, t.store, t.store.jobKeys())
	for i, revision := range revisions {
		jobs[i].revision = revision
	}
	return jobs, err
}

// PutJob stores a new record, or a changed copy of the last one, and returns it
// as stored. An attempt that timed out may still reach etcd much later, so each
// names the revision that it replaces, and cannot undo a newer write.
func (t *Term) PutJob(job Job) (Job, error) {
	job.Format = Format
	key, value := t.store.jobKeys()+job.ID, encode(job)
	done, err := t.fenced(clientv3.OpTxn(job.unchanged(key),
		[]clientv3.Op{clientv3.OpPut(key, value)}, []clientv3.Op{clientv3.OpGet(key)}))
	if err != nil {
		return Job{}, err
	}
	job.revision = done.Header.GetRevision()
	if inner := done.Responses[0].GetResponseTxn(); !inner.GetSucceeded() {
		stored := inner.GetResponses()[0].GetResponseRange().GetKvs()
		if len(stored) == 0 || string(stored[0].Value) != value {
			return Job{}, t.outOfStep(key)
		}
		job.revision = stored[0].ModRevision // an earlier attempt had arrived
	}
	return job, nil
}

// DeleteJob removes a record.
func (t *Term) DeleteJob(job Job) error {
	key := t.store.jobKeys() + job.ID
	done, err := t.fenced(clientv3.OpTxn(job.unchanged(key),
		[]clientv3.Op{clientv3.OpDelete(key)}, []clientv3.Op{clientv3.OpGet(key)}))
	if err != nil {
		return err
	}
	if len(done.Responses[0].GetResponseTxn().GetResponses()[0].GetResponseRange().GetKvs()) > 0 {
		return t.outOfStep(key)
	}
	return nil
}

func (j Job) unchanged(key string) []clientv3.Cmp {
	return []clientv3.Cmp{clientv3.Compare(clientv3.ModRevision(key), "=", j.revision)}
}

// outOfStep ends the term, so that the next one reads what etcd really holds.
func (t *Term) outOfStep(key string) error {
	err := fmt.Errorf("%w: key %s is not what it last wrote", ErrDeposed, key)
	t.end(err)
	return err
}
