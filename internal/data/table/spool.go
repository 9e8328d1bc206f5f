package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// spoolInMemory is how much of a stream is held in memory before it goes to a temporary file.
const spoolInMemory = 32 << 20

// spool keeps a stream, since every format is read more than once.
type spool struct {
	memory []byte
	file   *os.File
	size   int64
}

func (s *spool) Write(p []byte) (int, error) {
	if s.size += int64(len(p)); s.size > maxUnpacked {
		return 0, errTooLarge
	}
	if s.size <= spoolInMemory {
		s.memory = append(s.memory, p...)
		return len(p), nil
	}
	var err error
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "lowbid-"); err == nil {
			// so that a kill leaves nothing; where an open file cannot go, close removes it
			_ = os.Remove(s.file.Name())
			_, err = s.file.Write(s.memory)
		}
		s.memory = nil
	}
	if err == nil {
		_, err = s.file.Write(p)
	}
	if err != nil {
		return 0, fmt.Errorf("%w (%w); set TMPDIR to a folder with room, or name an unpacked file", errSpool, err)
	}
	return len(p), nil
}

var errSpool = errors.New("needs a temporary file")

func (s *spool) content() *io.SectionReader {
	if s.file != nil {
		return io.NewSectionReader(s.file, 0, s.size)
	}
	return io.NewSectionReader(bytes.NewReader(s.memory), 0, s.size)
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close() // its content is no longer wanted
		_ = os.Remove(s.file.Name())
	}
}

// take copies a stream. It gives up on delimited text as soon as that passes a
// limit, and stops early on what no reader accepts, which read then refuses.
func (s *spool) take(stream io.Reader) error {
	if _, err := io.CopyN(s, stream, 4096); errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return err
	}
	head := readHead(s.content())
	if formatOf(head) != textFormat {
		_, err := io.Copy(s, stream)
		return err
	}
	if _, marked := markedEncoding([]byte(head)); refusal(head) != "" || marked == "" && isBinary([]byte(head)) {
		return nil
	}
	return new(census).scan(io.TeeReader(stream, s))
}
