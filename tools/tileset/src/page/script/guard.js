// Says why nothing can be shown. It is no module, so it runs even if the libraries do not load.
{
  const isFile = location.protocol === "file:";
  const advice = "A browser does not let a page that is opened as a file read its model.\n\n"
    + "Put this folder on a web host, or run: bakehouse serve FOLDER";
  /** @param {string} text */
  const stop = text => {
    const message = document.getElementById("message");
    if (message) [message.textContent, message.hidden] = [isFile ? advice : text, false];
    document.body.dataset.state = "failed";
  };
  if (isFile) fetch("tileset.json").catch(() => stop(advice));
  document.getElementById("script")?.addEventListener("error", () => {
    stop("The page cannot load its 3D libraries. Check the connection, and load the page again.");
  });
  if (!HTMLScriptElement.supports?.("importmap")) stop("This browser is too old to show the model.");
}
