// Package coordinator runs jobs and shards their tasks over workers. Several
// coordinators may share an etcd and a data directory: one leads, and the rest
// stand by.
//
// A Coordinator lives as long as its process, and has a leader for each term that it
// wins. A leader starts from etcd and the data directory alone, and holds:
//
//   - a job for each stored record, with at most one run, which is the task.Host
//     of one call of the job's function;
//   - a pool of the connected workers, which carries out what the scheduler decides;
//   - a ledger of the memory that runs have claimed.
//
// A commit writes its bulk to the data directory, and then the record that names it to
// etcd. That write is fenced by the election, so a deposed leader changes nothing.
//
// A job may run others as its steps, as a whole study does. They are stored and
// resumed like any job, but are stopped, removed and given workers together with it.
package coordinator
