package datacrypt

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
)

// portion is how much of a file goes into one protected payload.
const portion = 32 << 10

// FileSize returns the size of a file as it travels.
func FileSize(size int64, protected bool) int64 {
	if !protected {
		return size
	}
	return size + (size+portion-1)/portion*mcdata.ProtectionOverhead
}

// SealFile returns a reader of the file as a run of protected payloads.
func SealFile(key *mckey.Key, file io.Reader, now time.Time) io.Reader {
	if key == nil {
		return file
	}
	return &sealer{key: key, file: file, now: now, plain: make([]byte, portion)}
}

type sealer struct {
	key           *mckey.Key
	file          io.Reader
	now           time.Time
	number        uint32
	plain, sealed []byte
}

func (s *sealer) Read(p []byte) (int, error) {
	if len(s.sealed) == 0 {
		n, err := io.ReadFull(s.file, s.plain)
		if err != nil && (n == 0 || !errors.Is(err, io.ErrUnexpectedEOF)) {
			return 0, err
		}
		s.number++
		if s.sealed, err = s.key.ProtectPortion(byte(mcdata.DataPayload)|mcdata.Protected, s.number, s.plain[:n], s.now); err != nil {
			return 0, err
		}
	}
	n := copy(p, s.sealed)
	s.sealed = s.sealed[n:]
	return n, nil
}

// OpenFile returns a writer that undoes [SealFile]. Its Close fails if a portion
// is cut short. That none is missing or out of place shows in the file's hash.
func OpenFile(key *mckey.Key, file io.Writer) io.WriteCloser { return &opener{key: key, file: file} }

type opener struct {
	key     *mckey.Key
	file    io.Writer
	pending []byte
}

func (o *opener) Write(p []byte) (int, error) {
	if o.key == nil {
		return o.file.Write(p)
	}
	o.pending = append(o.pending, p...)
	for n := mcdata.ProtectedLength(o.pending); n > 0 && n <= len(o.pending); n = mcdata.ProtectedLength(o.pending) {
		plain, err := o.key.OpenData(o.pending[:n])
		if err != nil {
			return 0, fmt.Errorf("a portion of the file: %w", err)
		}
		if _, err := o.file.Write(plain); err != nil {
			return 0, err
		}
		o.pending = o.pending[:copy(o.pending, o.pending[n:])]
	}
	return len(p), nil
}

func (o *opener) Close() error {
	if len(o.pending) > 0 {
		return errors.New("the last portion of the file is cut short")
	}
	return nil
}
