-- Whatever the server's default, a writer that has waited for a lock must see what came before it.
SET TRANSACTION ISOLATION LEVEL READ COMMITTED
