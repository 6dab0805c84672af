package bus

import (
	"bytes"
	"maps"
	"slices"
	"strings"
)

// Store is what one node keeps across restarts of the live network. A change
// is durable once its method has returned nil, so a node makes it before it
// acknowledges anything. That takes a write to disk: keep it off hot paths.
type Store interface {
	// Get returns nil for a key that is not there.
	Get(key string) []byte
	Put(key string, value []byte) error
	Delete(key string) error
	// Keys returns those that start with prefix, in order.
	Keys(prefix string) []string
}

// memory is the store of a node in a network that has no state folder.
type memory map[string][]byte

func (m memory) Get(key string) []byte { return bytes.Clone(m[key]) }

func (m memory) Put(key string, value []byte) error {
	m[key] = bytes.Clone(value)
	return nil
}

func (m memory) Delete(key string) error {
	delete(m, key)
	return nil
}

func (m memory) Keys(prefix string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(m)), func(key string) bool { return !strings.HasPrefix(key, prefix) })
}

func (b *Bus) storeOf(node string) Store {
	if b.options.Stores == nil {
		return memory{}
	}
	return b.options.Stores(node)
}
