package coordinator

import (
	"context"
	"fmt"
	"time"

	"github.com/lowbid-project/lowbid/internal/cluster/datadir"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
)

// firstContact is how long a starting coordinator waits for its bucket.
const firstContact = 30 * time.Second

// checkOwnership ties the data directory to one etcd. Either is useless without
// the other, and a leader deletes files that etcd does not name.
func (c *Coordinator) checkOwnership(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, firstContact)
	defer cancel()
	dir := c.dir.Within(ctx)
	// In this order, a first coordinator that is just starting cannot mislead us.
	hasJobs, err := dir.HasJobs()
	if err != nil {
		return err
	}
	if c.cluster, err = c.store.Cluster(ctx); err != nil {
		return err
	}
	inDir, err := dir.Cluster()
	switch {
	case err != nil:
	case c.cluster == "" && hasJobs:
		return fmt.Errorf("%s holds jobs that this etcd knows nothing of; "+
			"use the etcd that goes with it, or an empty data directory", dir)
	case c.config.Etcd == nil && (c.config.EtcdDir != "" || datadir.IsBucket(c.config.DataDir)):
		// No lock keeps other embedded etcds from this directory, so each offers an id of its own.
		if c.cluster, err = c.store.Claim(ctx, datadir.NewID()); err == nil {
			inDir, err = dir.Claim(c.cluster)
		}
	case c.cluster == "":
		if inDir, err = dir.Claim(datadir.NewID()); err == nil {
			c.cluster, err = c.store.Claim(ctx, inDir)
		}
	}
	if err == nil && inDir != c.cluster {
		return fmt.Errorf("%s is not the data directory of the cluster in this etcd; "+
			"all coordinators must share one directory, such as a bucket or an NFS mount, and one --etcd", dir)
	}
	return err
}

// standbyCheck returns the test that a standby applies to each leader it sees:
// could it take over? A coordinator that has just died still shows as leader
// until its lease ends, so a mismatch must outlast that.
func (c *Coordinator) standbyCheck(ctx context.Context) func(store.Candidate) error {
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
		marked, unreadable := c.dir.Within(ctx).Marked(leader.Mark)
		if unreadable != nil {
			return fmt.Errorf("cannot stand by: %w", unreadable)
		}
		if err == nil && !marked {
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
