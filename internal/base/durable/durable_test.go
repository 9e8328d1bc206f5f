package durable

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestAReaderKeepsTheFileThatWasReplaced(t *testing.T) {
	dir := t.TempDir()
	target, fresh := filepath.Join(dir, "draws", "file"), filepath.Join(dir, "scratch", "file")
	for path, text := range map[string]string{target: "old", fresh: "new"} {
		if err := errors.Join(os.Mkdir(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	reader, err := Open(target)
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	if err := Replace(fresh, target); err != nil {
		t.Fatal(err)
	}
	before, _ := io.ReadAll(reader)
	if after, _ := ReadFile(target); string(before) != "old" || string(after) != "new" {
		t.Errorf("the reader has %q, and the file %q", before, after)
	}
}

func TestOnlyAFileInUseIsWaitedFor(t *testing.T) {
	busy := errors.New("busy")
	isBusy := func(err error) bool { return errors.Is(err, busy) }
	outcomes := []error{busy, busy, nil, os.ErrNotExist, busy}
	next := func() error {
		err := outcomes[0]
		outcomes = outcomes[1:]
		return err
	}
	if err := whileInUse(next, isBusy, time.Hour); err != nil {
		t.Errorf("after the reader left: %v", err)
	}
	if err := whileInUse(next, isBusy, time.Hour); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("another failure: %v", err)
	}
	if err := whileInUse(next, isBusy, -time.Second); err == nil || !strings.Contains(err.Error(), "close it") {
		t.Errorf("a reader that stays: %v", err)
	}
}
