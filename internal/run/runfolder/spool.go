package runfolder

import (
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// Spool takes in a job's streams, piece by piece in any order, and keeps them on the disk.
type Spool struct {
	file    *os.File
	size    int64
	streams map[string]*spooled
}

type spooled struct {
	sum    hash.Hash
	size   int
	pieces []piece
}

type piece struct{ offset, size int64 }

// NewSpool returns an empty spool in the folder's scratch space. The caller closes it.
func (f *Folder) NewSpool() (*Spool, error) {
	file, err := f.newScratchFile()
	return &Spool{file: file, streams: map[string]*spooled{}}, err
}

// Reset empties the spool.
func (s *Spool) Reset() { s.size, s.streams = 0, map[string]*spooled{} }

// Append adds to a stream.
func (s *Spool) Append(name string, data []byte) error {
	if _, err := s.file.WriteAt(data, s.size); err != nil {
		return err
	}
	stream := s.streams[name]
	if stream == nil {
		stream = &spooled{sum: sha256.New()}
		s.streams[name] = stream
	}
	_, _ = stream.sum.Write(data) // never fails
	stream.pieces = append(stream.pieces, piece{s.size, int64(len(data))})
	stream.size += len(data)
	s.size += int64(len(data))
	return nil
}

// Reader reads one stream from its start.
func (s *Spool) Reader(name string) io.Reader {
	var readers []io.Reader
	if stream := s.streams[name]; stream != nil {
		for _, p := range stream.pieces {
			readers = append(readers, io.NewSectionReader(s.file, p.offset, p.size))
		}
	}
	return io.MultiReader(readers...)
}

func (s *Spool) headers() (headers []streamHeader) {
	for _, name := range slices.Sorted(maps.Keys(s.streams)) {
		stream := s.streams[name]
		headers = append(headers, streamHeader{name, stream.size, task.Hash(stream.sum.Sum(nil))})
	}
	return headers
}

// Close deletes the spool.
func (s *Spool) Close() error { return errors.Join(s.file.Close(), os.Remove(s.file.Name())) }
