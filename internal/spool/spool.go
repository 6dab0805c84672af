// Package spool holds a file of any size without holding it in memory.
//
// A small file stays in memory, so that most runs never touch the disk. A large
// one moves to a temporary file that is unlinked at once. It has no name for a
// peer to influence, and nothing of it outlasts the process.
package spool

import (
	"bytes"
	"io"
	"os"
)

const inMemory = 256 << 10

// File is written once from start to end, and then read any number of times.
// The zero value is empty.
type File struct {
	memory []byte
	disk   *os.File
	// linked is set on a system that cannot remove an open file.
	linked bool
	size   int64
}

func (f *File) Write(p []byte) (n int, err error) {
	if f.disk == nil && len(f.memory)+len(p) > inMemory {
		if f.disk, err = os.CreateTemp("", "mcxemu-"); err != nil {
			return 0, err
		}
		f.linked = os.Remove(f.disk.Name()) != nil
		if _, err := f.disk.Write(f.memory); err != nil {
			return 0, err
		}
		f.memory = nil
	}
	if f.disk == nil {
		f.memory, n = append(f.memory, p...), len(p)
	} else {
		n, err = f.disk.Write(p)
	}
	f.size += int64(n)
	return n, err
}

// Size returns how much has been written.
func (f *File) Size() int64 { return f.size }

// Open returns a reader of what has been written so far.
func (f *File) Open() *io.SectionReader {
	if f.disk == nil {
		return io.NewSectionReader(bytes.NewReader(f.memory), 0, f.size)
	}
	return io.NewSectionReader(f.disk, 0, f.size)
}

// Discard frees the file, which is then empty. Its readers may fail.
func (f *File) Discard() {
	if f.disk != nil {
		_ = f.disk.Close() // its content is not wanted
		if f.linked {
			_ = os.Remove(f.disk.Name())
		}
	}
	*f = File{}
}
