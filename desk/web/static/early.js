// Holds a form that is sent before forms.js has loaded. The browser would post it in a way that the desk refuses.
{
  let held;
  const hold = (event) => {
    event.preventDefault();
    event.stopImmediatePropagation();
    held = event;
  };
  document.addEventListener("submit", hold, true);
  document.addEventListener("DOMContentLoaded", () => {
    document.removeEventListener("submit", hold, true);
    held?.target.requestSubmit(held.submitter);
  });
}
