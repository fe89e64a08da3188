"""Graphs coming in, through ``read``, and tables going out, through ``write``.

``read.source_of`` checks the ``flags``, and picks one of the ``sources``. A CSV file then goes so:

1. ``files`` finds its parts, ``archives`` unpacks them, and ``text.decoding`` reads the head.
2. ``from_files`` asks the ``formats`` whose head this is, and ``formats.edgelist`` takes them.
3. That finds the separator in ``text.dialect``, the header in ``text.headers``, and the ends and
   the weight in ``columns``. Together they make a ``text.layout``.
4. ``text.lines`` reads the file in blocks, which ``text.splitting`` cuts into columns.
5. ``validate`` turns the columns into edges, by the ``row_rules``.
6. ``text.whole_file`` settles the doubts that no single row can.

Any step may end in one of the ``refusals``. In ``spark``, the modules ``from_files``, ``lines`` and
``validate`` do what their namesakes do here, from the same layout and rules. A graph that is in
Python already goes through ``objects`` to step 5.
"""
