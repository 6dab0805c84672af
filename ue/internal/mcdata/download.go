package mcdata

import (
	"bytes"
	"crypto/sha1" // RFC 5547 has no other
	"errors"
	"fmt"
	"hash"
	"io"
	"net/http"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/spool"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
)

func (i *Item) describe() error {
	file, err := mcdata.ParseMetadata(i.signal.Metadata)
	if i.File = &file; err == nil && i.signal.URL() == "" {
		return errors.New("the FD message has no file URL")
	}
	return err
}

// offer leaves a file to the user, unless it is mandatory or small (clause 10.2.1.2).
func (i *Item) offer() {
	r := i.route
	r.keep(i)
	i.tell(FileOffered, i.File.Name)
	limit := r.login.ServiceConfig.Data.MaxAutoReceive
	if group, ok := r.login.Group(i.Group); ok {
		limit = min(limit, group.MaxAutoReceive)
	}
	small := i.File.Size >= 0 && i.File.Size <= int64(limit)
	if i.offered = true; i.signal.Mandatory || small && !r.user.DataClient.AskFirst {
		i.answer(mcdata.Accepted)
	}
}

// AnswerFile accepts, rejects or defers the oldest file that is on offer.
// [FileReceived] or [FileFailed] follows an acceptance.
func (c *Client) AnswerFile(d mcdata.Disposition) error {
	i := slices.IndexFunc(c.inbox, func(item *Item) bool { return item.offered })
	switch {
	case d != mcdata.Accepted && d != mcdata.Rejected && d != mcdata.Deferred:
		return errors.New("a file is accepted, rejected or deferred")
	case i < 0:
		return errors.New("no file is on offer")
	}
	c.inbox[i].answer(d)
	return nil
}

func (i *Item) answer(d mcdata.Disposition) {
	i.offered = d == mcdata.Deferred
	i.notify(d, func() {
		if d == mcdata.Accepted {
			i.route.node.Loop.Go(i.download)
		}
	})
}

// download is clause 10.2.3.1.
func (i *Item) download(task *clock.Task) {
	file := i.newArrival()
	req, err := i.route.newRequest(task, http.MethodGet, i.signal.URL(), nil)
	if err == nil {
		err = i.route.mc.HTTP.Stream(task, req, func(resp *http.Response) error {
			if resp.StatusCode != http.StatusOK {
				return fmt.Errorf("the server answered %s", resp.Status)
			}
			_, err := io.Copy(file, resp.Body)
			return err
		})
	}
	if err != nil {
		file.fail(err)
	} else {
		_ = file.Finish() // the user is told
	}
}

// arrival deciphers, checks and stores a file as it comes, by either way.
type arrival struct {
	io.WriteCloser
	item  *Item
	limit int64
	file  spool.File
	hash  hash.Hash
}

func (i *Item) newArrival() *arrival {
	a := &arrival{item: i, limit: int64(i.route.login.ServiceConfig.Data.MaxFile), hash: sha1.New()}
	if i.File.Size >= 0 {
		a.limit = min(a.limit, i.File.Size)
	}
	a.WriteCloser = datacrypt.OpenFile(i.route.key, io.MultiWriter(&a.file, a.hash))
	return a
}

func (a *arrival) Write(p []byte) (int, error) {
	n, err := a.WriteCloser.Write(p)
	if a.file.Size() > a.limit {
		err = fmt.Errorf("the file is larger than %d octets: %w", a.limit, msrp.StopSending)
	}
	return n, err
}

func (a *arrival) Finish() error {
	i, err := a.item, a.Close()
	switch {
	case err != nil:
	case i.evicted:
		err = errors.New("the inbox no longer has the file")
	case i.File.Size >= 0 && a.file.Size() != i.File.Size, i.File.SHA1 != nil && !bytes.Equal(a.hash.Sum(nil), i.File.SHA1):
		err = errors.New("the file has not the size and hash that were announced")
	}
	if err != nil {
		a.fail(err)
		return err
	}
	i.content = &a.file
	if i.tell(FileReceived, i.File.Name); i.signal.Wanted&mcdata.WantDelivery != 0 {
		i.notify(mcdata.Completed, nil)
	}
	return nil
}

func (a *arrival) Abort() { a.fail(errors.New("the transfer was broken off")) }

func (a *arrival) fail(err error) {
	a.file.Discard()
	c := a.item.route.Client
	c.inbox = slices.DeleteFunc(c.inbox, func(i *Item) bool { return i == a.item })
	a.item.tell(FileFailed, err.Error())
}
