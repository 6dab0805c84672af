package per

// Present visits a presence or extension bit. It writes and returns present,
// or returns the bit that it reads.
func (c *Codec) Present(present bool) bool {
	var bit uint64
	if present {
		bit = 1
	}
	return c.field(bit, 1) == 1
}

// Optional visits the presence bit of a component held by pointer. Once it
// has returned true, the pointer is not nil.
func Optional[T any](c *Codec, v **T) bool {
	present := c.Present(*v != nil)
	if present && c.decoding {
		*v = new(T)
	}
	return present
}

// Absent visits the presence bit of a component that the caller has no
// description of. Nothing marks where such a component ends, so an encoding
// that has it cannot be decoded.
func (c *Codec) Absent(name string) {
	if c.Present(false) {
		c.Failf("%s is not supported", name)
	}
}

// Choice visits the index of a CHOICE of n alternatives. It writes and returns
// index, or returns the one that it reads.
func (c *Codec) Choice(index, n int) int {
	return int(c.constrained(int64(index), 0, int64(n-1)))
}

// ExtChoice is Choice for an extensible type with n alternatives in its root.
// Those after the marker count on from n, and are wrapped in [Codec.Open].
func (c *Codec) ExtChoice(index, n int) int {
	if c.Present(index >= n) {
		return n + c.small(index-n)
	}
	return c.Choice(index, n)
}

// Extensible visits a SEQUENCE that has an extension marker; root visits what
// comes before the marker. Additions are skipped when read, and never written.
func (c *Codec) Extensible(root func()) {
	extended := c.Present(false)
	root()
	if !extended {
		return
	}
	var slots, additions int
	if c.Present(false) {
		slots, _ = c.length(0)
	} else {
		slots = int(c.read(6)) + 1
	}
	for range slots {
		additions += int(c.read(1))
	}
	for range additions {
		c.Open(func() {})
	}
}

// Open visits an open type: a complete encoding behind a length. What inner
// leaves unread is skipped.
func (c *Codec) Open(inner func()) {
	var content []byte
	if c.decoding {
		c.Octets(&content)
	}
	buf, pos := c.buf, c.pos
	c.buf, c.pos = content, 0
	inner()
	content = c.complete()
	c.buf, c.pos = buf, pos
	if !c.decoding {
		c.Octets(&content)
	}
}

// List visits a SEQUENCE (SIZE (lo..hi)) OF, where hi < 65536.
func List[T any](c *Codec, v *[]T, lo, hi int, item func(*T)) {
	items(c, v, int(c.constrained(int64(len(*v)), int64(lo), int64(hi))), item)
}

func items[T any](c *Codec, v *[]T, n int, item func(*T)) {
	store(c, v, nil)
	for i := 0; i < n && c.err == nil; i++ {
		if c.decoding {
			var zero T
			*v = append(*v, zero)
		}
		item(&(*v)[i])
	}
}

// LongList visits a SEQUENCE OF whose upper bound is 65536 or more, and which
// has fewer than 16384 items.
func LongList[T any](c *Codec, v *[]T, item func(*T)) {
	n, more := c.length(len(*v))
	if more {
		c.Failf("a list of %d or more items is not supported", fragment)
	}
	items(c, v, n, item)
}
