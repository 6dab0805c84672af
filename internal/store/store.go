// Package store is the state folder of the live network: one bbolt file, in
// which each node has a bucket. Every change is a transaction that is on disk
// when it returns, so the process may be killed at any moment.
package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// Format is the version of the folder that this program reads and writes.
const Format = 1

const (
	fileName   = "state.db"
	metaBucket = "meta"
	formatKey  = "format"
	lockWait   = 500 * time.Millisecond
)

// Folder is an open state folder. One process at a time can have it.
type Folder struct {
	Path string
	db   *bbolt.DB
}

// Open opens a state folder, which it makes if need be. One of a newer format
// is refused and left as it is.
func Open(path string) (*Folder, error) {
	db, err := open(path)
	if errors.Is(err, bolterrors.ErrTimeout) {
		err = errors.New("another process is using it; give each its own with --state")
	}
	if err != nil {
		return nil, fmt.Errorf("state folder %s: %w", path, err)
	}
	return &Folder{Path: path, db: db}, nil
}

func open(path string) (*bbolt.DB, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	file := filepath.Join(path, fileName)
	if _, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) {
		if err := create(file); err != nil {
			return nil, err
		}
	}
	if err := checkFormat(file); err != nil {
		return nil, err
	}
	if err := os.Chmod(file, 0o600); err != nil {
		return nil, err
	}
	return bbolt.Open(file, 0o600, &bbolt.Options{Timeout: lockWait})
}

// create gives the file its name only once it is whole.
func create(file string) error {
	draft := file + "." + strconv.Itoa(os.Getpid())
	_ = os.Remove(draft)
	defer func() { _ = os.Remove(draft) }()
	db, err := bbolt.Open(draft, 0o600, nil)
	if err != nil {
		return err
	}
	err = Bucket{db, metaBucket}.Put(formatKey, []byte(strconv.Itoa(Format)))
	if err = errors.Join(err, db.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft, file); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(file))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func checkFormat(file string) error {
	db, err := bbolt.Open(file, 0o600, &bbolt.Options{ReadOnly: true, Timeout: lockWait})
	if err != nil {
		return fmt.Errorf("%s: %w", fileName, err)
	}
	defer func() { _ = db.Close() }()
	switch format, err := strconv.Atoi(string(Bucket{db, metaBucket}.Get(formatKey))); {
	case err != nil:
		return fmt.Errorf("%s is not mcxemu's", fileName)
	case format > Format:
		return fmt.Errorf("it has format %d, but this version of mcxemu reads format %d; upgrade, or use another folder", format, Format)
	}
	return nil
}

// Close frees the folder for another process.
func (f *Folder) Close() error { return f.db.Close() }

// Bucket returns the keys of one owner.
func (f *Folder) Bucket(owner string) Bucket { return Bucket{f.db, "node/" + owner} }

// Bucket is a set of keys and values.
type Bucket struct {
	db   *bbolt.DB
	name string
}

func (b Bucket) view(read func(*bbolt.Bucket)) {
	// View fails only on a closed file, which then has nothing to read.
	_ = b.db.View(func(tx *bbolt.Tx) error {
		if bucket := tx.Bucket([]byte(b.name)); bucket != nil {
			read(bucket)
		}
		return nil
	})
}

func (b Bucket) update(change func(*bbolt.Bucket) error) error {
	return b.db.Update(func(tx *bbolt.Tx) error {
		bucket, err := tx.CreateBucketIfNotExists([]byte(b.name))
		if err != nil {
			return err
		}
		return change(bucket)
	})
}

// Get returns nil for a key that is not there.
func (b Bucket) Get(key string) (value []byte) {
	b.view(func(bucket *bbolt.Bucket) { value = bytes.Clone(bucket.Get([]byte(key))) })
	return value
}

// Keys returns those that start with prefix, in order.
func (b Bucket) Keys(prefix string) (keys []string) {
	b.view(func(bucket *bbolt.Bucket) {
		cursor := bucket.Cursor()
		for key, _ := cursor.Seek([]byte(prefix)); key != nil && bytes.HasPrefix(key, []byte(prefix)); key, _ = cursor.Next() {
			keys = append(keys, string(key))
		}
	})
	return keys
}

// Put stores a value.
func (b Bucket) Put(key string, value []byte) error {
	return b.update(func(bucket *bbolt.Bucket) error { return bucket.Put([]byte(key), value) })
}

// Delete removes a key, if it is there.
func (b Bucket) Delete(key string) error {
	return b.update(func(bucket *bbolt.Bucket) error { return bucket.Delete([]byte(key)) })
}
