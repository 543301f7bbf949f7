package console

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/freehold-net/freehold/client"
	"github.com/freehold-net/freehold/dash"
	"github.com/freehold-net/freehold/dash/contract"
	"github.com/freehold-net/freehold/dash/value"
	"github.com/freehold-net/freehold/fault"
)

const (
	// longText is the most characters that a field of one line is meant for.
	longText = 256
	// maxFormBytes bounds what a form repeats from a contract, whose shared definitions may be long and used often.
	maxFormBytes = 256 << 10
	// choiceMarkup is about what the tags around one choice take.
	choiceMarkup = 32
)

// input is one field of a document's form.
type input struct {
	rules
	Value  string
	Faults []string
}

// Long says that the field needs several lines. An input of one would drop the value's line breaks.
func (in input) Long() bool {
	return in.Kind == value.KindText && (in.maxSize() > longText || strings.Contains(in.Value, "\n"))
}

// size is about how many bytes of the contract the input shows.
func (in input) size() int {
	n := len(in.Description) + len(in.Range())
	for _, choice := range in.Choices() {
		n += len(choice) + choiceMarkup
	}
	return n
}

// documentForm makes a document, or changes one if it has a Revision.
type documentForm struct {
	Action, Back, Type string
	// Signer is the name of a test user.
	Signer   string
	Revision uint64
	Inputs   []input
	// Cut says that the type has more fields than the form, which leaves those as they are.
	Cut bool
	// Refused says that nothing was saved. Others holds the faults that are no one field's.
	Refused bool
	Others  []*fault.Error
}

// asBrowsersSend is text as it comes back from a page that showed it, after typedText.
var asBrowsersSend = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", "\ufffd")

// newForm shows a document's data, which is null for one that is yet to be made.
func newForm(c *contract.Contract, t *contract.DocumentType, signer string, data value.Value) *documentForm {
	f := &documentForm{Back: collectionURL(c.ID, t.Name), Type: t.Name, Signer: signer}
	if !data.IsNull() {
		f.Back += "/" + data.Get("$id").Raw()
		f.Revision, _ = data.Get("$revision").Uint() // Every document that can change has one.
	}
	f.Action = "/dev" + f.Back
	list, size := listFields(t), 0
	for _, field := range list.fields {
		in := input{rules: rulesOf(c, t, field), Value: asBrowsersSend.Replace(plain(data.Get(field.steps()...)))}
		size += in.size()
		if size > maxFormBytes {
			break
		}
		f.Inputs = append(f.Inputs, in)
	}
	f.Cut = list.cut || size > maxFormBytes
	return f
}

// fill lays what was typed over a document's data. A field that was left as it was shown keeps its
// stored value, since a form cannot tell an empty text from none, nor one line ending from another.
func (f *documentForm) fill(v *visit, data value.Value) value.Value {
	for i := range f.Inputs {
		in := &f.Inputs[i]
		text := v.typedText("." + in.Path)
		if !v.r.Form.Has("."+in.Path) || text == in.Value {
			continue
		}
		in.Value = text
		if text == "" {
			data = withoutField(data, in.steps())
		} else {
			data = withField(data, in.steps(), typed(in.Kind, text))
		}
	}
	return data
}

// mark puts each fault of a refusal beside the fields that it is about.
func (f *documentForm) mark(refusal *fault.Error) {
	f.Refused = true
	for _, problem := range faultsOf(refusal) {
		placed := false
		for i := range f.Inputs {
			in := &f.Inputs[i]
			message := in.blame(problem)
			if message != "" && !slices.Contains(in.Faults, message) {
				in.Faults = append(in.Faults, message)
			}
			placed = placed || message != ""
		}
		if !placed {
			f.Others = append(f.Others, problem)
		}
	}
}

// blame is what to say beside the field about a fault, or "" if the fault lies elsewhere.
func (in input) blame(problem *fault.Error) string {
	if problem.Code == fault.DuplicateUniqueIndex && slices.Contains(strings.Split(problem.Details["fields"], ","), in.Path) {
		return problem.Message
	}
	path, inData := strings.CutPrefix(problem.Path, "/actions/0/data")
	own := fault.Pointer(in.steps()...)
	if !inData {
		return ""
	}
	if path == own {
		return problem.Message
	}
	// A missing field is the fault of the object that lacks it, whose message names it.
	below, within := strings.CutPrefix(own, path+"/")
	name, _, nested := strings.Cut(below, "/")
	missing := within && strings.HasPrefix(problem.Message, "the field "+strconv.Quote(name)+" is required")
	if missing && (!nested || in.Required) {
		return problem.Message
	}
	return ""
}

// refusedForm is the error of an action that answers with its form again, as it was typed.
type refusedForm struct{ *documentForm }

func (refusedForm) Error() string { return "the form was refused" }

func (f *documentForm) refuse(err error) error {
	refusal := fault.As(err)
	if refusal == nil {
		return err
	}
	f.mark(refusal)
	return refusedForm{f}
}

func (v *visit) showRefused(f *documentForm) error {
	if v.wantsFragment() {
		return v.show("form-again", "", f)
	}
	return v.render(http.StatusBadRequest, "form-page", "That was not saved", f)
}

func addDocument(v *visit, account *client.Account) (string, error) {
	head, t := v.collection()
	if v.err != nil {
		return "", v.err
	}
	collection, err := v.client.Collection(v.ctx, head.ID, t.Name)
	if err != nil {
		return "", err
	}
	form := newForm(head.Contract, t, v.testUserName(account.ID()), value.Value{})
	ids, result, err := account.Write(v.ctx, collection.Create(form.fill(v, value.Map())))
	if err != nil {
		return "", form.refuse(err)
	}
	// A contender has no page until it wins.
	if _, err := collection.Get(v.ctx, ids[0]); err != nil {
		return "/transactions/" + result.Hash.String(), nil //nolint:nilerr // The write is done, and its transaction says what became of it.
	}
	return collectionURL(head.ID, t.Name) + "/" + ids[0].String(), nil
}

// testUserName is "" for an identity whose keys the console does not have.
func (v *visit) testUserName(id dash.Identifier) string {
	for _, user := range v.TestUsers {
		if user.ID == id {
			return user.Name
		}
	}
	return ""
}

// accountOf signs as the owner of something, whoever the visitor acts as, since nobody else could change it.
func (v *visit) accountOf(owner dash.Identifier) (*client.Account, error) {
	if v.err != nil {
		return nil, v.err
	}
	name := v.testUserName(owner)
	if name == "" {
		return nil, fault.New(fault.InvalidInput, "only its owner, %s, can do that, and that is no test user", owner).
			Hint("use the owner's own keys, with the command line or the application")
	}
	return v.users.Account(name)
}

// change writes, as its owner, one change to the path's document.
func (v *visit) change(d storedDocument, change func(*client.Collection) client.Change) error {
	account, err := v.accountOf(d.Owner)
	if err != nil {
		return err
	}
	collection, err := v.client.Collection(v.ctx, d.Head.ID, d.Type.Name)
	if err != nil {
		return err
	}
	_, _, err = account.Write(v.ctx, change(collection))
	return err
}

func editDocument(v *visit) (string, error) {
	d := v.document()
	if _, err := v.accountOf(d.Owner); err != nil {
		return "", err
	}
	seen, err := strconv.ParseUint(v.Param("revision"), 10, 63)
	if err != nil {
		return "", fault.New(fault.InvalidInput, "the form does not say which revision it changes").Hint("use the form on the document's page")
	}
	form := newForm(d.Head.Contract, d.Type, v.testUserName(d.Owner), d.data)
	data := form.fill(v, d.data)
	if d.Type.Mutable && seen != form.Revision {
		// The form now carries the new revision, so that to save again is a choice.
		return "", form.refuse(fault.New(fault.InvalidDocumentRevision, "the %s has changed since you opened it", d.Type.Name).
			Hint("reload to see the change, or save again to overwrite it"))
	}
	err = v.change(d, func(k *client.Collection) client.Change { return k.Replace(d.ID, data).IfRevision(seen) })
	if err != nil {
		return "", form.refuse(err)
	}
	return form.Back + "?saved=1", nil
}

func deleteDocument(v *visit) (string, error) {
	d := v.document()
	if err := v.change(d, func(k *client.Collection) client.Change { return k.Delete(d.ID) }); err != nil {
		return "", err
	}
	return collectionURL(d.Head.ID, d.Type.Name), nil
}

// hideDocument is what an application's owner can do about a document that is someone else's.
func hideDocument(v *visit) (string, error) {
	d := v.document()
	id, err := dash.ParseIdentifier(v.Param("app"))
	v.check(err)
	account, err := v.accountOf(v.app(id).OwnerID)
	if err != nil {
		return "", err
	}
	target := client.HideTarget{Document: d.ID, Contract: d.Head.ID, DocumentType: d.Type.Name}
	if v.Param("stop") == "" {
		_, err = account.Hide(v.ctx, id, target, "")
	} else {
		_, err = account.Unhide(v.ctx, id, target)
	}
	return collectionURL(d.Head.ID, d.Type.Name) + "/" + d.ID.String(), err
}
