// Package usage marks the errors that a user can fix by changing the command or
// its input. The program exits with status 2 on them.
package usage

import (
	"errors"
	"fmt"
)

type mistake struct{ error }

func (m mistake) Unwrap() error { return m.error }

// Errorf is fmt.Errorf for bad usage or input. The message is one line that
// gives the cause and the remedy.
func Errorf(format string, args ...any) error { return mistake{fmt.Errorf(format, args...)} }

// Mark makes err a usage error. Nil stays nil.
func Mark(err error) error {
	if err == nil {
		return nil
	}
	return mistake{err}
}

// Is reports whether err is or wraps a usage error.
func Is(err error) bool { return errors.As(err, new(mistake)) }
