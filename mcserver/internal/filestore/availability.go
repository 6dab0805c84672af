package filestore

import "time"

const (
	// unsent is how long an upload is kept whose URL has gone to nobody. It
	// leaves time for an FD message to fail and be sent again.
	unsent = 2 * time.Minute
	// maxAvailability is the service configuration's max-file-availability, taken as seconds.
	maxAvailability = 10_000_000 * time.Second
)

// publish gives an uploaded file the path of its URL.
func (f *File) publish(path string) {
	s := f.store
	s.published[path], f.path = f, path
	kept := min(s.cfg.MCData.FileAvailability, maxAvailability)
	f.deadline, f.expiry = s.node.Loop.Now().Add(kept), s.node.Loop.After(kept, f.withdraw)
	s.node.Loop.After(unsent, func() {
		if len(f.recipients) == 0 {
			f.withdraw()
		}
	})
}

func (f *File) withdraw() {
	f.expiry.Stop()
	delete(f.store.published, f.path)
	f.Discard()
}

// KeepUntil takes the file-availability of an FD message. The latest date of all
// the messages with the file's URL counts, as far as the store allows. One that is
// missing or past, as from a client whose clock is wrong, asks for all that it allows.
func (f *File) KeepUntil(until time.Time) {
	loop := f.store.node.Loop
	if !until.After(loop.Now()) || until.After(f.deadline) {
		until = f.deadline
	}
	if until.After(f.promised) {
		f.expiry.Stop()
		f.promised, f.expiry = until, loop.After(until.Sub(loop.Now()), f.withdraw)
	}
}
