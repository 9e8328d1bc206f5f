package coordinator

import (
	"context"
	"fmt"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
)

// checkOwnership ties the data directory to one etcd. Either is useless without
// the other, and a leader deletes files that etcd does not name.
func (c *Coordinator) checkOwnership(ctx context.Context) error {
	// In this order, a first coordinator that is just starting cannot mislead us.
	hasJobs, err := c.dir.HasJobs()
	if err != nil {
		return err
	}
	inEtcd, err := c.store.Cluster(ctx)
	if err != nil {
		return err
	}
	if inEtcd == "" && hasJobs {
		return fmt.Errorf("%s holds jobs that this etcd knows nothing of; use the etcd that goes with it, or an empty data directory", c.dir)
	}
	var onDisk datadir.ID
	if inEtcd != "" {
		onDisk, err = c.dir.Cluster()
	} else if onDisk, err = c.dir.Claim(); err == nil {
		inEtcd, err = c.store.Claim(ctx, onDisk)
	}
	if err == nil && onDisk != inEtcd {
		return fmt.Errorf("%s is not the data directory of the cluster in this etcd; all coordinators must share one directory, such as an NFS mount", c.dir)
	}
	return err
}

// standbyCheck returns the test that a standby applies to each leader it sees:
// could it take over? A coordinator that has just died still shows as leader
// until its lease ends, so a mismatch must outlast that.
func (c *Coordinator) standbyCheck() func(store.Candidate) error {
	var seen datadir.ID
	var since time.Time
	var matched bool
	return func(leader store.Candidate) error {
		if leader.Mark != seen {
			seen, since, matched = leader.Mark, time.Now(), false
		}
		if matched {
			return nil
		}
		err := c.mismatch("the leader at "+leader.Address, leader.Version, leader.Arithmetic)
		if err == nil && !c.dir.Marked(leader.Mark) {
			err = fmt.Errorf("%s is not the directory that the leader at %s writes to, but a copy; all coordinators must share one directory", c.dir, leader.Address)
		}
		if matched = err == nil; matched {
			c.log.Info("standing by", "leader", leader.Address)
		} else if time.Since(since) > store.LeaseTime+2*time.Second {
			return fmt.Errorf("cannot stand by: %w", err)
		}
		return nil
	}
}

// mismatch says why a peer might compute other bits than this coordinator.
func (c *Coordinator) mismatch(peer, version, arithmetic string) error {
	if version != c.self.Version {
		return fmt.Errorf("%s is version %s and this coordinator is %s; run the same program on both", peer, version, c.self.Version)
	}
	if arithmetic != c.self.Arithmetic {
		return fmt.Errorf("%s computes other bits than this coordinator (arithmetic %s, not %s); use the same kind of processor, GOAMD64 and GODEBUG on both",
			peer, arithmetic, c.self.Arithmetic)
	}
	return nil
}
