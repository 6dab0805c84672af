package live

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
)

// failure is an error with its HTTP status. Any other error is an action that
// the UE cannot take in its present state.
type failure struct {
	status int
	error
}

func refuse(w http.ResponseWriter, err error) {
	f := failure{http.StatusConflict, err}
	errors.As(err, &f)
	writeJSON(w, f.status, map[string]string{"error": err.Error()})
}

func reply[T any](w http.ResponseWriter, value T, err error) {
	if err != nil {
		refuse(w, err)
		return
	}
	writeJSON(w, http.StatusOK, value)
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value)
}

// answer serves as JSON what f returns on the loop.
func answer[T any](n *Network, f func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		value, err := onLoop(r.Context(), n, func() (T, error) { return f(r) })
		reply(w, value, err)
	}
}

// ofUser finds the virtual user that a path names.
func ofUser[T any](n *Network, f func(*user, *http.Request) (T, error)) func(*http.Request) (T, error) {
	return func(r *http.Request) (T, error) {
		name := r.PathValue("user")
		i := slices.IndexFunc(n.users, func(u *user) bool { return u.config.Name == name })
		if i < 0 {
			return *new(T), failure{http.StatusNotFound, fmt.Errorf("this process has no virtual user %q", name)}
		}
		return f(n.users[i], r)
	}
}

func (n *Network) routeAPI(mux *http.ServeMux) {
	const root, oneUser = " /api/v1", " /api/v1/users/{user}"
	mux.Handle("GET"+root+"/status", answer(n, func(*http.Request) (status, error) { return n.status(), nil }))
	mux.HandleFunc("GET"+root+"/ca.pem", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/x-pem-file")
		_, _ = w.Write(n.caPEM)
	})
	mux.Handle("GET"+oneUser, answer(n, ofUser(n, func(u *user, _ *http.Request) (userStatus, error) { return u.status(), nil })))
	mux.Handle("GET"+oneUser+"/events", answer(n, ofUser(n, (*user).eventsAfter)))
	mux.Handle("GET"+oneUser+"/heard.awb", n.recording((*user).Heard))
	mux.Handle("GET"+oneUser+"/spoken.awb", n.recording((*user).Spoken))
	for path, action := range map[string]func(*user, *http.Request) error{
		"/call/{group}": n.callGroup,
		"/press":        func(u *user, _ *http.Request) error { return u.PressPTT() },
		"/release":      func(u *user, _ *http.Request) error { return u.ReleasePTT() },
		"/hangup":       func(u *user, _ *http.Request) error { return u.HangUp() },
	} {
		mux.Handle("POST"+oneUser+path, answer(n, ofUser(n, func(u *user, r *http.Request) (userStatus, error) {
			err := action(u, r)
			return u.status(), err
		})))
	}
}

func (n *Network) callGroup(u *user, r *http.Request) error {
	name := r.PathValue("group")
	i := slices.IndexFunc(n.cfg.Groups, func(g config.Group) bool { return g.Name == name })
	if i < 0 {
		return failure{http.StatusNotFound, fmt.Errorf("no group is named %q", name)}
	}
	return u.CallGroup(n.cfg.Groups[i].IDs.MCPTT)
}

func (n *Network) recording(frames func(*user) []amrwb.Frame) http.HandlerFunc {
	encode := ofUser(n, func(u *user, _ *http.Request) ([]byte, error) { return amrwb.EncodeFile(frames(u)) })
	return func(w http.ResponseWriter, r *http.Request) {
		file, err := onLoop(r.Context(), n, func() ([]byte, error) { return encode(r) })
		if err != nil {
			refuse(w, err)
			return
		}
		w.Header().Set("Content-Type", "audio/AMR-WB")
		_, _ = w.Write(file)
	}
}

type status struct {
	Listeners      []Listener    `json:"listeners"`
	S1Associations int64         `json:"s1_associations"`
	Subscribers    int           `json:"subscribers"`
	Users          []userStatus  `json:"users"`
	Groups         []groupStatus `json:"groups"`
}

type userStatus struct {
	Name         string `json:"name"`
	ID           string `json:"id"`
	Attached     bool   `json:"attached"`
	Registered   bool   `json:"registered"`
	Call         string `json:"call"`
	Talker       string `json:"talker"`
	FramesHeard  int    `json:"frames_heard"`
	FramesSpoken int    `json:"frames_spoken"`
}

type groupStatus struct {
	Name         string   `json:"name"`
	ID           string   `json:"id"`
	Affiliated   []string `json:"affiliated"`
	Participants []string `json:"participants"`
}

func (n *Network) status() status {
	s := status{n.Listeners, n.edge.Associations.Load(), n.Subscribers, []userStatus{}, n.groups()}
	for _, u := range n.users {
		s.Users = append(s.Users, u.status())
	}
	return s
}

func (u *user) status() userStatus {
	return userStatus{u.config.Name, u.config.IDs.MCPTT, u.attached, u.registered, u.call, u.talker, len(u.Heard()), len(u.Spoken())}
}

// groups is empty in a process without a core.
func (n *Network) groups() []groupStatus {
	groups := []groupStatus{}
	if server := n.lab.Server; server != nil {
		for _, g := range n.cfg.Groups {
			id := g.IDs.MCPTT
			groups = append(groups, groupStatus{g.Name, id, append([]string{}, server.Affiliated(id)...), append([]string{}, server.Participants(id)...)})
		}
	}
	return groups
}

func (u *user) eventsAfter(r *http.Request) ([]event, error) {
	text := r.URL.Query().Get("after")
	after, err := strconv.Atoi(text)
	if err != nil && text != "" {
		return nil, failure{http.StatusBadRequest, errors.New("after must be the number of an event")}
	}
	return slices.DeleteFunc(append([]event{}, u.events...), func(e event) bool { return e.Number <= after }), nil
}
