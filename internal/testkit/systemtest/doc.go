// Package systemtest tests built programs as separate processes, on Linux. The
// tests without a build tag need Go alone. Those tagged "system" need root,
// etcd, Docker or Slurm, and `make system` runs them.
package systemtest
