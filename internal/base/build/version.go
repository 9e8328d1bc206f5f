// Package build identifies the running program and its arithmetic, so that
// processes that would compute different bits never share a job.
package build

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"sync"
)

const (
	module       = "github.com/lowbid-project/lowbid"
	unversioned  = "(devel)"
	editedSuffix = "+dirty"
)

// Version returns the version of lowbid that the Go toolchain recorded.
func Version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return unversioned
	}
	for _, part := range append([]*debug.Module{&info.Main}, info.Deps...) {
		if part.Path == module && part.Version != "" && part.Replace == nil {
			return part.Version
		}
	}
	return unversioned
}

// Identity is what coordinators and workers must have in common. It is Version
// for a release. Where that does not pin the code down, as in an edited
// checkout or a user's own program, a digest of the executable follows.
func Identity() string { return identity() }

var identity = sync.OnceValue(func() string {
	version := Version()
	info, ok := debug.ReadBuildInfo()
	if ok && info.Path == module+"/cmd/lowbid" && version != unversioned && !strings.HasSuffix(version, editedSuffix) {
		return version
	}
	digest, err := executableDigest()
	if err != nil {
		return version
	}
	return fmt.Sprintf("%s build %x", version, digest[:6])
})

func executableDigest() ([]byte, error) {
	path, err := os.Executable()
	if err != nil {
		return nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	return digest.Sum(nil), err
}
