package mcdata

import (
	"bytes"
	"crypto/sha1" // RFC 5547 has no other
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

const (
	octetStream   = "application/octet-stream"
	discoveryWait = 30 * time.Second
)

// SendFile sends a file, which must stay readable until [Sent] or [SendFailed] follows.
func (c *Client) SendFile(to Address, name string, content *io.SectionReader) error {
	to.Wanted &= mcdata.WantDelivery
	r, err := c.routeTo(to)
	if err != nil {
		return err
	}
	return r.transmit(func() error { return r.sendFile(name, content) })
}

func (r *route) sendFile(name string, content *io.SectionReader) error {
	hash := sha1.New()
	if _, err := io.CopyN(hash, io.NewSectionReader(content, 0, content.Size()), content.Size()); err != nil {
		return fmt.Errorf("the file cannot be read: %w", err)
	}
	now, file := r.node.Loop.Now(), mcdata.File{Name: name, Type: octetStream, Size: content.Size(), SHA1: hash.Sum(nil)}
	body, size := datacrypt.SealFile(r.key, io.NewSectionReader(content, 0, file.Size), now), datacrypt.FileSize(file.Size, r.key != nil)
	signal, info := r.newSignal(mcdata.FDSignalling), r.info(mcxml.OneToOneFD, mcxml.GroupFD)
	if !r.MediaPlane {
		signal.Metadata = file.Metadata(now, now.Add(r.cfg.MCData.FileAvailability))
		r.node.Loop.Go(func(task *clock.Task) { r.report(r.distribute(task, info, signal, body, size)) })
		return nil
	}
	signal.Mandatory = true
	part, err := r.signalPart(signal)
	if err != nil {
		return err
	}
	k, err := r.originate(info, msrpstack.Terms{
		Direction: sdp.SendOnly, FileSelector: file.Selector(), FileDate: mcdata.CreationDate(now), TransferID: r.node.Rand.Hex(16),
	}, part)
	if err == nil {
		k.media.Send(mcdata.FileType, body, size, k.concluded)
	}
	return err
}

// distribute is clause 10.2.4.2.1.
func (r *route) distribute(task *clock.Task, info mcxml.Info, signal *mcdata.Signal, body io.Reader, size int64) error {
	storage, err := r.findStorage(task)
	if err != nil {
		return err
	}
	r.tell(StorageFound, r.Address, storage)
	location, err := r.upload(task, storage, info, body, size)
	if err != nil {
		return err
	}
	signal.Payloads = []mcdata.Payload{{Content: mcdata.FileURL, Data: []byte(location)}}
	part, err := r.signalPart(signal)
	if err != nil {
		return err
	}
	_, err = clock.Await(task, func(done func(struct{}, error)) {
		r.login.Send(r.newMessage(mcservice.FD), func(err error) { done(struct{}{}, err) }, append(slices.Concat(r.addressing(info), r.keyParts()), part)...)
	})
	return err
}

// discovery awaits the MESSAGE that names the media storage function.
type discovery struct{ done func(string, error) }

// findStorage is clause 10.2.1.3.
func (r *route) findStorage(task *clock.Task) (string, error) {
	if storage := r.login.Profile.ContentServer; storage != "" && !r.user.DataClient.DiscoverStorage {
		return storage, nil
	}
	d := new(discovery)
	guard := r.node.Loop.After(discoveryWait, func() { d.done("", errors.New("the server has named no media storage function")) })
	defer func() {
		guard.Stop()
		r.discoveries = slices.DeleteFunc(r.discoveries, func(other *discovery) bool { return other == d })
	}()
	return clock.Await(task, func(done func(string, error)) {
		d.done, r.discoveries = done, append(r.discoveries, d)
		r.login.Send(r.newMessage(mcservice.FD), func(err error) {
			if err != nil {
				done("", err)
			}
		}, mcbody.InfoPart(mcservice.MCData, mcxml.Info{SessionType: mcxml.StorageRequest, CallingGroupID: r.Group}))
	})
}

// discovered takes a request that asserts the user's own identity, which no other user can.
func (c *Client) discovered(m *mcclient.Message) error {
	sender, _ := m.Tx.Request.Address("P-Asserted-Identity")
	if own, _ := sipmsg.ParseURI(c.user.PublicID); sender.URI.AOR() != own.AOR() && sender.URI.AOR() != m.Session.Server.AOR() {
		return mcservice.Refuse(sipmsg.StatusForbidden, 0, "only the participating function may send this")
	}
	m.Tx.Reply(sipmsg.StatusOK)
	for _, d := range c.discoveries {
		d.done(m.Info.ControllerPSI, nil)
	}
	return nil
}

// newRequest returns a request with the access token, which goes to no host but the MC server's.
func (r *route) newRequest(task *clock.Task, method, location string, body io.Reader) (*http.Request, error) {
	if !strings.HasPrefix(location, r.cfg.MCURL(r.cfg.Names.MCServer, "/")) {
		return nil, fmt.Errorf("%.100q is not at the media storage function", location)
	}
	token, err := r.login.Token(task)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequest(method, location, body) // the loop's clock bounds it
	if err != nil {
		return nil, err
	}
	if port := req.URL.Port(); req.URL.Scheme == "https" && port == "443" || req.URL.Scheme == "http" && port == "80" {
		req.Host = req.URL.Hostname() // TS 36.579-1 Table 5.5.4.3-1
	}
	req.Header.Set("Authorization", "Bearer "+token)
	req.Header.Set("Cache-Control", "no-cache")
	return req, nil
}

// upload is clause 10.2.2.1, and returns the file's URL.
func (r *route) upload(task *clock.Task, storage string, info mcxml.Info, file io.Reader, size int64) (location string, err error) {
	// The file takes the place of a mark in the last part, and cannot hold a boundary that is made from that.
	var m sipmsg.Message
	mark, unsigned := []byte(r.node.Rand.Hex(16)), r.login.Protection
	unsigned.Sign = false
	if err := unsigned.Seal(&m, r.node.Rand, mcbody.InfoPart(mcservice.MCData, info), sipmsg.NewPart(octetStream, mark)); err != nil {
		return "", err
	}
	before, after, _ := bytes.Cut(m.Body, mark)
	req, err := r.newRequest(task, http.MethodPost, storage, io.MultiReader(bytes.NewReader(before), file, bytes.NewReader(after)))
	if err != nil {
		return "", err
	}
	req.ContentLength = int64(len(before)+len(after)) + size
	req.Header.Set("Content-Type", m.Get("Content-Type"))
	err = r.mc.HTTP.Stream(task, req, func(resp *http.Response) error {
		if location = resp.Header.Get("Location"); resp.StatusCode != http.StatusCreated || location == "" {
			return fmt.Errorf("the server answered %s", resp.Status)
		}
		return nil
	})
	return location, err
}
