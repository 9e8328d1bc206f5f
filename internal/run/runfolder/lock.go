package runfolder

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// The system drops these locks when their process ends, however it does.

const (
	lockFile = stateDir + "/lock"
	locksDir = stateDir + "/locks"
)

// Lock makes this process the only writer until Close, or its end.
func (f *Folder) Lock() error {
	if err := f.lockWhole(false); err != nil {
		return err
	}
	return durable.RemoveAll(f.Path(scratchDir))
}

// LockShared is Lock for writers that may work beside each other. Each keeps to files
// that LockName has given it, and changes any others only within Exclusively.
func (f *Folder) LockShared() error { return f.lockWhole(true) }

// Shared reports whether other processes may be writing too.
func (f *Folder) Shared() bool { return f.shared }

func (f *Folder) lockWhole(shared bool) (err error) {
	if f.private() {
		return nil
	}
	if f.lock, err = f.tryLock(lockFile, shared); err == nil && f.lock == nil {
		err = usage.Errorf("another process is working in %s; wait for it or stop it (`summary` works meanwhile)", f.Dir)
	}
	f.shared = shared
	return err
}

// tryLock returns nil if another holds the lock.
func (f *Folder) tryLock(name string, shared bool) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(f.Path(name)), 0o777); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(f.Path(name), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	if taken, err := tryLock(file, shared); !taken {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// LockName takes a name until release is called. release is nil if another has the name.
func (f *Folder) LockName(name string) (release func(), err error) {
	if !f.shared {
		return func() {}, nil
	}
	sum := task.Sum([]byte(name))
	file, err := f.tryLock(fmt.Sprintf("%s/%x", locksDir, sum[:8]), false)
	if file == nil {
		return nil, err
	}
	return func() { _ = file.Close() }, nil // nothing was written
}

// Exclusively calls edit while no other goroutine or process is within Exclusively. It must not nest.
func (f *Folder) Exclusively(edit func() error) error {
	f.editing.Lock()
	defer f.editing.Unlock()
	for {
		release, err := f.LockName("")
		if err != nil {
			return err
		} else if release != nil {
			defer release()
			return edit()
		}
		time.Sleep(10 * time.Millisecond)
	}
}
